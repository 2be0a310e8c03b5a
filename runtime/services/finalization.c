/* The part of finalizers in a pause. */
#include "runtime/heap/collector.h"
#include "runtime/heap/external.h"
#include "runtime/services/finalizer_blocks.h"
#include <string.h>

static tn_finalizer_block *block_after(const tn_heap *heap, tn_scope scope,
                                       const tn_finalizer_block *block) {
    const tn_finalizers *all = heap->finalizers;
    if (!all) return NULL;
    if (scope == TN_RECENT_ONLY) return block ? block->next_recent : all->recent;
    return (tn_finalizer_block *)(block ? block->header.next : all->pool.blocks);
}

#define FOR_EACH_BLOCK(block, heap, scope)                                       \
    for (tn_finalizer_block * (block) = block_after(heap, scope, NULL); (block); \
         (block) = block_after(heap, scope, block))

/* Declares `i`, the index of each of the block's entries that is in `state`. */
#define FOR_EACH_IN_STATE(i, block, state)                    \
    for (size_t(i) = 0; (i) < TN_FINALIZERS_PER_BLOCK; (i)++) \
        if ((block)->states[i] == (state))

/* The registry follows the object if it moves. */
TN_HOT void visit_entry(tn_heap *heap, tn_finalizer *entry, tn_slot_fn visit, void *context) {
    uintptr_t before = entry->record.object;
    visit(context, &entry->record.object);
    if (entry->record.object != before)
        tn_registry_move(&heap->finalizers->registry, &entry->record, before);
}

static void keep(void *context, tn_word *slot) {
    tn_tracer *tracer = context;
    tracer->keep(tracer, NULL, slot);
}

/* The entry of what a slot refers to, which may be no object. */
static const tn_finalizer *find_by_value(tn_heap *heap, uintptr_t value) {
    tn_registry *registry = &heap->finalizers->registry;
    const void *object = tn_decode(&heap->memory.encoding, value);
    return (tn_finalizer *)tn_registry_find(registry, tn_shard_for(registry, object), object);
}

static bool is_doomed(const tn_tracer *tracer, uintptr_t value) {
    const tn_finalizer *entry = find_by_value(tracer->heap, value);
    return entry && *tn_finalizer_state_of(entry) == TN_FINALIZER_DOOMED + tracer->doomed_scope;
}

bool tn_finalizers_doom_dead(tn_tracer *tracer, tn_scope scope) {
    tn_heap *heap = tracer->heap;
    uint8_t doomed = (uint8_t)(TN_FINALIZER_DOOMED + scope);
    bool any = false;
    /* All are judged before any is kept, so that objects which die together are queued together. */
    FOR_EACH_BLOCK(block, heap, scope) {
        FOR_EACH_IN_STATE (i, block, TN_FINALIZER_SET) {
            if (tracer->survives(tracer, &block->entries[i].record.object)) {
                visit_entry(heap, &block->entries[i], keep, tracer);
            } else {
                block->states[i] = doomed;
                any = block->has_doomed[scope] = true;
            }
        }
    }
    if (!any) return false;
    FOR_EACH_BLOCK(block, heap, scope) {
        if (!block->has_doomed[scope]) continue;
        FOR_EACH_IN_STATE (i, block, doomed) visit_entry(heap, &block->entries[i], keep, tracer);
    }
    tracer->is_doomed = is_doomed;
    tracer->doomed_scope = scope;
    return true;
}

static void enqueue(tn_finalizers *all, tn_finalizer_block *block) {
    if (block->next_in_queue) return;
    if (!all->queue) all->queue = block->previous_in_queue = block;
    block->next_in_queue = all->queue;
    block->previous_in_queue = all->queue->previous_in_queue;
    block->previous_in_queue->next_in_queue = all->queue->previous_in_queue = block;
}

void tn_finalizers_end_trace(tn_tracer *tracer, tn_scope scope, bool complete) {
    tn_finalizers *all = tracer->heap->finalizers;
    if (!tracer->is_doomed) return;
    tracer->is_doomed = NULL;
    FOR_EACH_BLOCK(block, tracer->heap, scope) {
        if (!block->has_doomed[scope]) continue;
        block->has_doomed[scope] = false;
        FOR_EACH_IN_STATE (i, block, TN_FINALIZER_DOOMED + scope) {
            block->states[i] = complete ? TN_FINALIZER_QUEUED : TN_FINALIZER_SET;
            all->queued_total += complete;
        }
        if (complete) enqueue(all, block);
    }
}

typedef struct clearing {
    tn_mutator *mutator;
    void *holder;
} clearing;

static void clear_slot_if_finalized(void *context, tn_word *slot, unsigned kind) {
    const clearing *self = context;
    tn_heap *heap = self->mutator->heap;
    if (!(kind & TN_WEAK) || kind & TN_IS_VALUE ||
        !find_by_value(heap, tn_plain_value(&heap->memory.encoding, *slot, kind)))
        return;
    tn_fill_slots(&self->mutator->thread, self->holder, slot, kind & TN_IS_KEY ? 2 : 1, TN_CLEARED);
}

static bool clear_if_key_has_finalizer(void *context, void *object) {
    tn_mutator *mutator = context;
    tn_weak *weak = object;
    unsigned traits = tn_layout_traits(tn_layout_of(object));
    if (traits & (TN_LAYOUT_WEAK_SLOTS | TN_LAYOUT_TRACED_))
        tn_each_slot_as(object, clear_slot_if_finalized, &(clearing){mutator, object});
    else if (traits & TN_LAYOUT_WEAK && find_by_value(mutator->heap, weak->key))
        tn_fill_slots(&mutator->thread, weak, &weak->key, 2, 0);
    return true;
}

/* The roots may be gone by now, and are not read. */
void tn_finalizers_queue_everything(tn_mutator *mutator) {
    tn_heap *heap = mutator->heap;
    /* A marking that is under way would not hear of these new roots. */
    if (heap->collector->abandon_trace) heap->collector->abandon_trace(heap);
    FOR_EACH_BLOCK(block, heap, TN_WHOLE_HEAP) {
        FOR_EACH_IN_STATE (i, block, TN_FINALIZER_SET) block->states[i] = TN_FINALIZER_QUEUED;
        enqueue(heap->finalizers, block);
    }
    heap->collector->each_object(heap, clear_if_key_has_finalizer, mutator);
}

static bool has_movable_object(const tn_memory *memory, const tn_finalizer_block *block) {
    for (size_t i = 0; i < TN_FINALIZERS_PER_BLOCK; i++)
        if (block->states[i] &&
            tn_flags_of_value(memory, block->entries[i].record.object) & TN_MOVABLE)
            return true;
    return false;
}

static bool is_in_use(const tn_memory *memory, const tn_finalizer_block *block) {
    (void)memory;
    return block->states[0] ||
           memcmp(block->states, block->states + 1, TN_FINALIZERS_PER_BLOCK - 1) != 0;
}

static void filter_recent(tn_heap *heap,
                          bool (*stays)(const tn_memory *, const tn_finalizer_block *)) {
    for (tn_finalizer_block **link = &heap->finalizers->recent, *block; (block = *link);) {
        block->is_recent = stays(&heap->memory, block);
        if (block->is_recent)
            link = &block->next_recent;
        else
            *link = block->next_recent;
    }
}

void tn_finalizers_settle(tn_heap *heap) {
    if (heap->finalizers) filter_recent(heap, has_movable_object);
}

void tn_finalizers_unsettle(tn_heap *heap) {
    FOR_EACH_BLOCK(block, heap, TN_WHOLE_HEAP) tn_make_block_recent(heap->finalizers, block);
}

size_t tn_each_queued_finalizer(tn_heap *heap, tn_scope scope, tn_slot_fn visit, void *context) {
    size_t count = 0;
    if (!heap->finalizers || !heap->finalizers->queue) return 0;
    FOR_EACH_BLOCK(block, heap, scope) {
        if (!block->next_in_queue) continue;
        FOR_EACH_IN_STATE (i, block, TN_FINALIZER_QUEUED) {
            visit_entry(heap, &block->entries[i], visit, context);
            count++;
        }
    }
    return count;
}

size_t tn_each_unqueued_finalizer(tn_heap *heap, tn_slot_fn visit, void *context) {
    size_t count = 0;
    FOR_EACH_BLOCK(block, heap, TN_WHOLE_HEAP) {
        for (size_t i = 0; i < TN_FINALIZERS_PER_BLOCK; i++) {
            if (!block->states[i] || block->states[i] == TN_FINALIZER_QUEUED) continue;
            visit_entry(heap, &block->entries[i], visit, context);
            count++;
        }
    }
    return count;
}

size_t tn_finalizers_count(const tn_heap *heap) {
    return heap->finalizers ? tn_registry_count(&heap->finalizers->registry) : 0;
}
uint64_t tn_finalizers_queued_total(const tn_heap *heap) {
    return heap->finalizers ? heap->finalizers->queued_total : 0;
}

void tn_finalizers_shrink(tn_heap *heap, bool fully) {
    tn_finalizers *all = heap->finalizers;
    if (!all || !(fully || tn_cell_pool_is_mostly_free(&all->pool))) return;
    filter_recent(heap, is_in_use);
    FOR_EACH_BLOCK(block, heap, TN_WHOLE_HEAP) {
        if (!is_in_use(&heap->memory, block)) tn_dequeue_block(all, block);
    }
    size_t before = all->pool.block_count;
    tn_cell_pool_shrink(&heap->memory, &all->pool);
    tn_external_shrink(heap, (before - all->pool.block_count) * TN_CELL_BLOCK_SIZE);
    tn_registry_shrink(&all->registry);
}
