/* Deferred reference counting, after Deutsch and Bobrow.
 *
 * An object's count is the number of references to it from watched objects, handles and finalizer
 * entries. References from roots are not counted. So a count of zero does not mean garbage: such
 * objects wait in the zero-count table (ZCT), and a pause frees those that no root refers to.
 *
 * A new object starts in the ZCT, unwatched: its own slots are counted only if it survives its
 * first pause. A count that reaches its maximum sticks, and leaves the object to the backup trace.
 */
#ifndef TN_COUNTS_H
#define TN_COUNTS_H

#include "collectors/refcount/object_map.h"
#include "collectors/refcount/work_list.h"
#include "runtime/heap/pause.h"

#define TN_COUNT_ONE ((uintptr_t)1 << TN_COUNT_SHIFT)
#define TN_COUNT_STUCK (~(uintptr_t)0 >> TN_COUNT_SHIFT)
/* Header bits that the moving modes use for other things. */
#define TN_IN_ZCT TN_REMEMBERED
#define TN_ROOTED TN_KEPT /* a root refers to it; only within a pause */

TN_HOT size_t tn_count_in(uintptr_t header) { return header >> TN_COUNT_SHIFT; }

#define TN_SPARE_SIZES 8 /* in steps of 16 bytes */

typedef struct tn_refcount_thread {
    tn_allocator allocator;
    size_t credit; /* bytes already charged that it may allocate */
    tn_bag fresh, zct, outdated;
    /* Small blocks that its last pause freed. A pause frees far more at once than malloc's own
     * cache holds, and the thread is about to need as many again. */
    void *spare[TN_SPARE_SIZES];
    size_t spare_room; /* bytes that it may still add */
} tn_refcount_thread;

typedef struct tn_refcount {
    tn_heap *heap;
    tn_object_map map;
    tn_bag fresh; /* the part of the ZCT that is new */
    tn_bag zct;   /* the rest. Entries whose count has risen again are dropped at the next pause */
    tn_bag outdated;             /* objects whose tallies are */
    bool outdated_incomplete;    /* one found no room there; atomic */
    size_t recounted;            /* references that the last pause put in tallies */
    tn_work_list dying;          /* those that a pause has added */
    bool zct_incomplete;         /* an object with TN_IN_ZCT found no room in it; atomic */
    size_t bytes;                /* of objects, and of the credit that threads hold; atomic */
    size_t next_pause;           /* when `bytes` reaches this */
    size_t next_trace;           /* when this much is left after a pause */
    tn_refcount_thread *freeing; /* the thread that runs the pause */
    size_t freed;                /* by this pause, and not yet taken off `bytes` */
    bool has_weak_references;    /* an object with any has survived a pause */
    size_t roots;                /* how many the last pause scanned */
} tn_refcount;

/* The object that a slot's value refers to, or NULL. */
TN_HOT void *tn_counted_object(const tn_refcount *counts, uintptr_t value) {
    void *object = tn_decode(&counts->heap->memory.encoding, value);
    return tn_map_entry_of(&counts->map, object) ? object : NULL;
}

TN_HOT void *tn_counted_in(const tn_refcount *counts, const tn_word *slot, unsigned kind) {
    return tn_counted_object(counts, tn_plain_value(&counts->heap->memory.encoding, *slot, kind));
}

/* The header after one reference has gone. */
TN_HOT uintptr_t tn_lowered(uintptr_t header) {
    size_t count = tn_count_in(header);
    if (count == TN_COUNT_STUCK || count == 0) return header;
    return (header - TN_COUNT_ONE) | (count == 1 ? TN_IN_ZCT : 0);
}

void tn_zct_enter(tn_refcount *counts, tn_bag *zct, void *object);
/* Without memory for the entry, the flag alone says that the object is in the table. */
void tn_zct_lose_entry(tn_refcount *counts, const void *object);

/* For mutators. */
void tn_count_up(void *object);
void tn_count_down(tn_refcount *counts, tn_bag *zct, void *object);

/* In a pause, takes the reference of a dead object's slot off the counts. */
TN_HOT void tn_release_slot(tn_refcount *counts, const tn_word *slot, unsigned kind) {
    void *object = tn_counted_in(counts, slot, kind);
    if (!object) return;
    uintptr_t header = *tn_header_of(object);
    *tn_header_of(object) = tn_lowered(header);
    if (tn_lowered(header) & ~header & TN_IN_ZCT &&
        !tn_work_push(&counts->heap->memory, &counts->dying, object))
        tn_zct_lose_entry(counts, object);
}

/* The same, as a tn_slot_fn. */
void tn_counts_release_slot(void *counts, tn_word *slot);

#endif
