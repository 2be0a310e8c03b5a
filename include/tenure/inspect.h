/* Seeing what the heap holds and what the collector has done. */
#ifndef TENURE_INSPECT_H
#define TENURE_INSPECT_H

#include "heap.h"

/** Counts since the heap was created, and its present sizes. Later versions may add fields. */
typedef struct tn_stats {
    const char *mode; /* "generational", "marksweep", "semispace", "refcount" or "onepass" */
    uint64_t elapsed_ns;

    uint64_t minor_collections; /* of young objects; in refcount mode, of the zero-count table */
    uint64_t major_collections; /* traces of the whole heap, in one pause or in many */
    uint64_t full_collections;  /* those of them that were done as TN_FULL is */
    uint64_t pauses;
    uint64_t pause_total_ns;
    uint64_t pause_median_ns; /* percentiles are at most 7% too high */
    uint64_t pause_p90_ns;
    uint64_t pause_p99_ns;
    uint64_t pause_max_ns;
    uint64_t worker_ns; /* time that worker threads spent marking */
    uint64_t workers;   /* worker threads started */

    uint64_t allocated_bytes; /* with headers; other threads' buffers count as full */
    uint64_t copied_bytes;
    uint64_t promoted_bytes;
    uint64_t reclaimed_bytes;
    uint64_t roots_scanned;      /* root slots examined by collections */
    uint64_t remembered_scanned; /* slots, or whole objects, that the barrier had recorded */
    uint64_t objects_traced;     /* objects copied or marked */
    uint64_t weak_cleared;       /* when this changes, a weak table has entries to prune */

    size_t heap_bytes; /* memory held, side tables included: what the cap applies to */
    size_t peak_heap_bytes;
    size_t heap_max_bytes;   /* the cap */
    size_t side_bytes;       /* the side tables' part of heap_bytes */
    size_t used_bytes;       /* given to objects, live or not */
    size_t live_bytes;       /* found by the last major collection */
    size_t fragmented_bytes; /* free after that collection, but in gaps between live objects */
    size_t nursery_bytes;    /* allocation between two minor collections */
    size_t external_bytes;   /* declared with tn_external_memory */

    /* The part of fragmented_bytes that is inside the blocks of live objects, because their sizes
     * were rounded up. The rest is external fragmentation. */
    size_t internal_fragmented_bytes;
    uint64_t passes; /* over the objects, in onepass mode: one or two for each collection */
} tn_stats;

/** Fills the first `size` bytes of `stats`. `tn_get_stats` passes the right size. */
TN_API_ void tn_read_stats(tn_heap *heap, tn_stats *stats, size_t size);

/** The heap's statistics. Any thread may call it, attached or not. Never collects. */
TN_INLINE_ tn_stats tn_get_stats(tn_heap *heap) {
    tn_stats stats;
    tn_read_stats(heap, &stats, sizeof stats);
    return stats;
}

/** Receives an object and the bytes that it occupies. It may read objects, but must not change
 * their slots or call Tenure, except for `tn_layout_of` and `tn_length`. */
typedef void (*tn_walk_fn)(void *object, size_t size, void *data);

/** Calls `visit` once for each reachable object, with the other threads stopped. May collect, but
 * only before the first call. Returns false, having called nothing, when memory runs out. */
TN_API_ bool tn_walk(tn_thread *t, tn_walk_fn visit, void *data);

/** Receives one step of a path: `object` is held by `edge`, which is a kind of root in the first
 * step, and after that a field of the previous object, such as "next" or "[3]". The limits of
 * `tn_walk_fn` apply. */
typedef void (*tn_path_fn)(const char *edge, void *object, void *data);

/** Explains why `object` is alive, by a shortest path from a root. With a NULL `step`, it prints
 * the path to stderr. Returns the number of steps: 0 if the object is unreachable, or -1 when
 * memory runs out. The argument does not count as a root. May collect. */
TN_API_ ptrdiff_t tn_why_alive(tn_thread *t, void *object, tn_path_fn step, void *data);

/** Writes the reachable objects to `path` as a V8 heap snapshot, which Chrome DevTools opens.
 * Returns false, with the reason in `error` unless that is NULL, if it cannot. May collect. */
TN_API_ bool tn_write_snapshot(tn_thread *t, const char *path, tn_error *error);

/** Checks every reachable object, and the collector's own invariants. Returns false with the first
 * fault in `error`, unless that is NULL. TENURE_VERIFY does this around each collection, and also
 * catches every skipped barrier. May collect. */
TN_API_ bool tn_verify(tn_thread *t, tn_error *error);

/** The object that `pointer` points into or just past, or NULL. Any address may be passed. An
 * object that is no longer reachable may be found, until it is freed, and must not be used. Never
 * collects, but may wait for the other threads to reach a safepoint, in a no-collection scope. */
TN_API_ void *tn_base(tn_thread *t, const void *pointer);

#endif
