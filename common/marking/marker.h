/* One thread's part in a marking.
 *
 * An object is marked when it is first seen, and scanned later. It waits on a marker's stack, in
 * the shared pool, or in the deferred set. That set takes what only a pause may scan (the keys that
 * ephemerons wait for, objects with trace callbacks, and those with inner pointers to others), and
 * whatever finds no room elsewhere. */
#ifndef TN_MARKER_H
#define TN_MARKER_H

#include "common/marking/mark_pool.h"
#include "common/marking/slot_batch.h"
#include "runtime/services/weak_slots.h"

#define TN_MARK_STACK_SIZE 2048
#define TN_PREFETCH_DEPTH 32

/* Bytes on their way to a region's count, which spares an atomic addition for each object. */
typedef struct tn_region_tally {
    tn_region *region;
    size_t bytes;
} tn_region_tally;

typedef struct tn_marker {
    tn_mark_pool *pool;
    tn_memory *memory;
    tn_tracer *tracer; /* set only while it is the one marker running, in a pause */
    size_t count, limit;
    size_t bytes, objects; /* not yet added to the pool's */
    tn_region_tally tallies[256];
    tn_weak *undecided, *last_undecided; /* on their way to the pool */
    tn_bag weak_holders;                 /* likewise */
    tn_slot_batch batch;
    /* An entry is an object, with the number of a slice of its tail in the top 16 bits. */
    uintptr_t stack[TN_MARK_STACK_SIZE + TN_PREFETCH_DEPTH];
} tn_marker;

void tn_marker_init(tn_marker *marker, tn_mark_pool *pool, tn_slot_sink *sink);

/* Marks an object, or what a slot refers to. `entry` is what to record if it is in a candidate
 * region, or 0. */
void tn_marker_mark_object(tn_marker *marker, void *object);
void tn_marker_mark_slot(tn_marker *marker, const tn_word *slot, unsigned kind, uintptr_t entry);

/* Marks what `object` refers to, as if its slots were roots. No other marker may be running. */
void tn_marker_mark_roots_in(tn_marker *marker, void *object);

/* Whether what the slot refers to is marked, or is not this marking's to judge. */
bool tn_marking_keeps(const tn_memory *memory, const tn_word *slot);

/* Scans one marked object, or defers it. */
void tn_marker_scan(tn_marker *marker, void *object);

/* Does a few microseconds of work, from its stack or the pool. Returns false if there was none. */
bool tn_marker_step(tn_marker *marker);

/* Moves up to `count` of its oldest entries to the pool, as memory allows. */
void tn_marker_share(tn_marker *marker, size_t count);
/* Hands over its counts and recorded slots. */
void tn_marker_flush(tn_marker *marker);

#endif
