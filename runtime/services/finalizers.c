/* Setting, cancelling and running finalizers. */
#include "runtime/heap/collector.h"
#include "runtime/heap/external.h"
#include "runtime/heap/world.h"
#include "runtime/memory/side.h"
#include "runtime/services/finalizer_blocks.h"

#define DESTRUCTION_ROUNDS 16

static void init(tn_heap *heap, void *table) {
    tn_finalizers *all = table;
    all->pool =
        (tn_cell_pool){.cell_size = sizeof(tn_finalizer),
                       .extra_size = offsetof(tn_finalizer_block, entries) - sizeof(tn_cell_block),
                       .is_external = true};
    all->registry.memory = &heap->memory;
    /* What one thread makes in a row then has a shard to itself. */
    all->registry.grain = TN_UNIT_SHIFT;
}

static tn_finalizers *finalizers_of(const tn_heap *heap) {
    return __atomic_load_n(&heap->finalizers, __ATOMIC_ACQUIRE);
}

static void hold(tn_mutator *mutator, void *object, bool held) {
    if (mutator->heap->collector->hold) mutator->heap->collector->hold(mutator, object, held);
}

bool tn_finalizer_set(tn_thread *t, void *object, tn_finalizer_fn finalizer, void *data) {
    tn_mutator *mutator = tn_mutator_of(t);
    tn_heap *heap = mutator->heap;
    if (!tn_may_use_object(mutator, __func__, object)) return false;
    if (!finalizer) return tn_misuse(heap, __func__, "the finalizer is NULL");
    tn_finalizers *all =
        tn_bookkeeping_once(mutator, (void **)&heap->finalizers, sizeof *all, init);
    if (!all) return false;
    tn_finalizer *fresh =
        all->closed ? NULL : tn_cell_new(mutator, &all->pool, &mutator->finalizers);

    tn_shard *shard = tn_shard_lock(&all->registry, object);
    tn_finalizer *entry = (tn_finalizer *)tn_registry_find(&all->registry, shard, object);
    if (!entry && (entry = fresh)) {
        TN_STORE(entry->record.object, tn_encode(&heap->memory.encoding, object));
        tn_registry_add(&all->registry, shard, &entry->record);
        hold(mutator, object, true);
        tn_make_block_recent(all, tn_block_of_finalizer(entry));
    }
    if (entry) {
        entry->run = finalizer;
        entry->data = data;
        /* If it was queued, the caller has shown that the object is reachable again. */
        if (!all->closed) TN_STORE(*tn_finalizer_state_of(entry), TN_FINALIZER_SET);
    }
    tn_shard_unlock(shard);
    if (fresh && entry != fresh) tn_cell_free(mutator, &all->pool, &mutator->finalizers, fresh);
    return entry != NULL;
}

/* Takes the entry out, unlocks its shard, and returns what it said. */
static tn_finalizer take(tn_mutator *mutator, tn_shard *shard, tn_finalizer *entry) {
    tn_heap *heap = mutator->heap;
    tn_finalizer taken = *entry;
    tn_registry_remove(&heap->finalizers->registry, shard, &entry->record);
    TN_STORE(*tn_finalizer_state_of(entry), TN_FINALIZER_FREE);
    tn_shard_unlock(shard);
    tn_cell_free(mutator, &heap->finalizers->pool, &mutator->finalizers, entry);
    hold(mutator, tn_address_in(&heap->memory.encoding, taken.record.object), false);
    return taken;
}

bool tn_finalizer_cancel(tn_thread *t, void *object) {
    tn_mutator *mutator = tn_mutator_of(t);
    if (!tn_may_use_object(mutator, __func__, object)) return false;
    tn_finalizers *all = finalizers_of(mutator->heap);
    if (!all) return false;
    tn_shard *shard = tn_shard_lock(&all->registry, object);
    tn_finalizer *entry = (tn_finalizer *)tn_registry_find(&all->registry, shard, object);
    if (entry)
        take(mutator, shard, entry);
    else
        tn_shard_unlock(shard);
    return entry != NULL;
}

/* Threads go round the queue a block apart. A block stays in it until someone has seen its end, so
 * one that stops half way keeps nothing from the others. */
static bool take_next_block(tn_mutator *mutator, tn_finalizers *all) {
    if (!TN_LOAD(all->queue)) return false;
    tn_world_lock(mutator->heap);
    if (mutator->finalizer_block) tn_dequeue_block(all, mutator->finalizer_block);
    mutator->finalizer_block = all->queue;
    mutator->finalizer_index = 0;
    if (all->queue) TN_STORE(all->queue, all->queue->next_in_queue);
    tn_world_unlock(mutator->heap);
    return mutator->finalizer_block;
}

/* Only a pause queues an entry, so one that is still queued under the lock has kept its object. */
static bool try_to_run(tn_mutator *mutator, tn_finalizer_block *block, size_t index) {
    tn_heap *heap = mutator->heap;
    tn_finalizer *entry = &block->entries[index];
    if (TN_LOAD(block->states[index]) != TN_FINALIZER_QUEUED) return false;
    void *object = tn_address_in(&heap->memory.encoding, TN_LOAD(entry->record.object));
    tn_shard *shard = tn_shard_lock(&heap->finalizers->registry, object);
    if (TN_LOAD(block->states[index]) != TN_FINALIZER_QUEUED) return tn_shard_unlock(shard), false;
    tn_finalizer taken = take(mutator, shard, entry);
    taken.run(&mutator->thread, object, taken.data);
    return true;
}

bool tn_finalizers_run_one(tn_mutator *mutator) {
    tn_finalizers *all = finalizers_of(mutator->heap);
    if (!all) return false;
    do {
        while (mutator->finalizer_block && mutator->finalizer_index < TN_FINALIZERS_PER_BLOCK)
            if (try_to_run(mutator, mutator->finalizer_block, mutator->finalizer_index++))
                return true;
    } while (take_next_block(mutator, all));
    return false;
}

void tn_finalizers_run_all(tn_mutator *mutator) {
    tn_finalizers *all = mutator->heap->finalizers;
    if (!all) return;
    /* While finalizers run, collections could queue the new ones at once and the round would never
     * end. So each round runs only as many as it began with. */
    mutator->finalizing = true;
    size_t left;
    for (int round = 1; (left = tn_registry_count(&all->registry)); round++) {
        all->closed = round >= DESTRUCTION_ROUNDS;
        tn_world_stop(mutator);
        tn_finalizers_queue_everything(mutator);
        tn_world_resume(mutator);
        while (left-- && tn_finalizers_run_one(mutator)) continue;
    }
    mutator->finalizing = false;
}

void tn_finalizers_destroy(tn_heap *heap) {
    if (!heap->finalizers) return;
    tn_registry_destroy(&heap->finalizers->registry);
    tn_cell_pool_destroy(&heap->memory, &heap->finalizers->pool);
    tn_side_free(&heap->memory, heap->finalizers, sizeof(tn_finalizers));
}
