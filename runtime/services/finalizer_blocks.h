/* The finalizers' entries, as the calls (finalizers.c) and the pauses (finalization.c) share them.
 * Outside pauses, an entry changes under the lock of its object's shard. */
#ifndef TN_FINALIZER_BLOCKS_H
#define TN_FINALIZER_BLOCKS_H

#include "runtime/services/finalizers.h"
#include "runtime/services/registry.h"

typedef struct tn_finalizer {
    tn_record record;
    tn_finalizer_fn run;
    void *data;
} tn_finalizer;

/* Minor collections come in the midst of a marking, so each tn_scope dooms entries of its own. */
typedef enum tn_finalizer_state {
    TN_FINALIZER_FREE,
    TN_FINALIZER_SET,
    TN_FINALIZER_DOOMED,
    TN_FINALIZER_QUEUED = TN_FINALIZER_DOOMED + TN_WHOLE_HEAP + 1
} tn_finalizer_state;

#define TN_FINALIZERS_PER_BLOCK 122

typedef struct tn_finalizer_block {
    tn_cell_block header;
    struct tn_finalizer_block *next_recent, *next_in_queue, *previous_in_queue;
    bool is_recent; /* atomic */
    bool has_doomed[TN_WHOLE_HEAP + 1];
    uint8_t states[TN_FINALIZERS_PER_BLOCK]; /* atomic */
    tn_finalizer entries[TN_FINALIZERS_PER_BLOCK];
} tn_finalizer_block;

_Static_assert((TN_CELL_BLOCK_SIZE - sizeof(tn_finalizer_block)) < sizeof(tn_finalizer),
               "the entries must be the block's cells");

typedef struct tn_finalizers {
    tn_cell_pool pool;
    tn_finalizer_block *recent; /* atomic; only a pause takes any off */
    tn_finalizer_block
        *queue; /* a circle of those that may have queued entries; the world's lock guards it */
    uint64_t queued_total;
    bool closed; /* the heap's destruction accepts no more */
    tn_registry registry;
} tn_finalizers;

static inline tn_finalizer_block *tn_block_of_finalizer(const tn_finalizer *entry) {
    return (tn_finalizer_block *)tn_block_of_cell(entry);
}
static inline uint8_t *tn_finalizer_state_of(const tn_finalizer *entry) {
    tn_finalizer_block *block = tn_block_of_finalizer(entry);
    return &block->states[entry - block->entries];
}

static inline void tn_make_block_recent(tn_finalizers *all, tn_finalizer_block *block) {
    if (TN_LOAD(block->is_recent) || __atomic_exchange_n(&block->is_recent, true, __ATOMIC_RELAXED))
        return;
    block->next_recent = __atomic_exchange_n(&all->recent, block, __ATOMIC_RELAXED);
}

static inline void tn_dequeue_block(tn_finalizers *all, tn_finalizer_block *block) {
    tn_finalizer_block *next = block->next_in_queue;
    if (!next) return;
    next->previous_in_queue = block->previous_in_queue;
    block->previous_in_queue->next_in_queue = next;
    if (all->queue == block) TN_STORE(all->queue, next == block ? NULL : next);
    block->next_in_queue = NULL;
}

/* With the world stopped: does without a trace what one would do if it reached no object that has a
 * finalizer. */
void tn_finalizers_queue_everything(tn_mutator *mutator);

#endif
