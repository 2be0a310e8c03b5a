/* Compaction a few regions at a time.
 *
 * Old regions that look sparse become candidates when a marking starts. From then on, each slot of
 * a live old object in another region, and each handle, that refers into a candidate is recorded
 * with it: by the marker, or by the next pause after the store or promotion that made it. After the
 * marking, the sparsest are emptied by minor collections, with those slots as extra roots.
 *
 * A candidate that proves dense, too popular, or more than the budget can record is just dropped.
 */
#ifndef TN_CANDIDATES_H
#define TN_CANDIDATES_H

#include "common/marking/slot_batch.h"
#include "pacer/plan.h"

#define TN_CHUNK_ENTRIES 63

/* Entries are those of the remembered set, plus the parity of the region that holds the slot. All
 * of a region's chunks but the first are full. */
typedef struct tn_slot_chunk {
    struct tn_slot_chunk *next;
    uintptr_t entries[TN_CHUNK_ENTRIES];
} tn_slot_chunk;

static inline size_t tn_chunk_count(const tn_region *region, const tn_slot_chunk *chunk) {
    __builtin_prefetch(chunk->next);
    return chunk == region->incoming ? (region->incoming_count - 1) % TN_CHUNK_ENTRIES + 1
                                     : TN_CHUNK_ENTRIES;
}

/* Declares `entry`, a pointer to each of a candidate's entries in turn. */
#define TN_FOR_EACH_INCOMING(entry, region)                                               \
    for (const tn_slot_chunk *chunk_ = (region)->incoming; chunk_; chunk_ = chunk_->next) \
        for (const uintptr_t *(entry) = chunk_->entries,                                  \
                             *end_ = (entry) + tn_chunk_count(region, chunk_);            \
             (entry) < end_; (entry)++)

#define TN_DENSITY_STEPS 16

typedef struct tn_candidates {
    tn_slot_sink sink;
    tn_candidate_rules rules; /* of this cycle; their budget goes down as slabs are taken */
    tn_memory *memory;
    pthread_mutex_t lock; /* markers and a pause may record at once */
    size_t count;
    struct tn_chunk_slab *slabs;
    struct tn_chunk_slab *spare_slabs; /* from the cycle before: malloc reuses their memory badly */
    tn_slot_chunk *free_chunks;
    tn_region *by_density[TN_DENSITY_STEPS];
} tn_candidates;

/* Whether the slot is in an old region that is being emptied. One in a large object may have the
 * flags of a young neighbour. */
TN_HOT bool tn_entry_is_moving(const tn_memory *memory, uintptr_t entry) {
    return (tn_flags_at(memory, (uintptr_t)tn_entry_slot(entry)) & (TN_CONDEMNED | TN_YOUNG)) ==
           TN_CONDEMNED;
}

/* False if the slot's own region has been emptied since the entry was made, or is being. */
TN_HOT bool tn_entry_is_current(const tn_memory *memory, uintptr_t entry) {
    return !tn_entry_is_moving(memory, entry) &&
           !(tn_flags_at(memory, (uintptr_t)tn_entry_slot(entry)) & TN_PARITY) ==
               !(entry & TN_ENTRY_PARITY);
}

static inline bool tn_candidates_exist(const tn_candidates *candidates) {
    return TN_LOAD(candidates->count) != 0;
}

/* The rest need the world and the markers stopped. */
void tn_candidates_init(tn_candidates *candidates, tn_memory *memory);
void tn_candidates_destroy(tn_candidates *candidates);

/* Picks the traced regions that are sparse as far as is known, but none on offer that start before
 * `filled_up_to`. */
void tn_candidates_nominate(tn_candidates *candidates, tn_candidate_rules rules,
                            uintptr_t filled_up_to);
/* For each traced region, once the marking has measured it. */
void tn_candidates_rank(tn_candidates *candidates, tn_region *region);
/* Keeps the sparsest: all the very sparse, and more until emptying them frees `wanted` bytes.
 * Returns what it will free. */
size_t tn_candidates_choose(tn_candidates *candidates, size_t wanted);

/* A list of the next regions to empty: at least one if any is left, and at most `*cost` of work in
 * all, which is set to their sum. They are no longer candidates, but keep their slots. */
tn_region *tn_candidates_take(tn_candidates *candidates, size_t *cost);
/* Once no candidate is left: keeps the slabs that this cycle used for the next, and frees the
 * others. Returns false if the deadline came first. */
bool tn_candidates_end_cycle(tn_candidates *candidates, uint64_t deadline_ns);
/* Drops every candidate, and frees the memory for slots. */
void tn_candidates_clear(tn_candidates *candidates);

#endif
