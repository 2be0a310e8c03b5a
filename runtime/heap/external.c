/* Counting outside memory toward collections. */
#include "runtime/heap/external.h"
#include "runtime/heap/world.h"
#include "runtime/memory/regions.h"
#include "runtime/memory/side.h"

#define ALLOWANCE (32 * TN_MIB)

void *tn_bookkeeping_alloc(tn_mutator *mutator, size_t size) {
    void *block = tn_side_alloc_lasting(&mutator->heap->memory, size);
    if (!block) tn_world_want_collection(mutator, tn_heap_is_full);
    return block;
}

void *tn_cell_after_refill(tn_mutator *mutator, tn_cell_pool *pool, tn_cell_cache *cache) {
    tn_world_lock(mutator->heap);
    bool grows = !pool->free, refilled = tn_cells_refill(&mutator->heap->memory, pool, cache);
    tn_world_unlock(mutator->heap);
    if (!refilled)
        tn_world_want_collection(mutator, tn_heap_is_full);
    else if (grows && pool->is_external)
        tn_external_grow(mutator, TN_CELL_BLOCK_SIZE);
    return tn_cell_from_cache(cache);
}

void tn_cell_cache_empty(tn_mutator *mutator, tn_cell_cache *cache) {
    tn_world_lock(mutator->heap);
    tn_cells_hand_back(cache);
    tn_world_unlock(mutator->heap);
}

void *tn_bookkeeping_once(tn_mutator *mutator, void **table, size_t size,
                          void (*init)(tn_heap *heap, void *table)) {
    void *block = __atomic_load_n(table, __ATOMIC_ACQUIRE);
    if (TN_LIKELY(block)) return block;
    tn_world_lock(mutator->heap);
    if (!(block = *table) && (block = tn_bookkeeping_alloc(mutator, size))) {
        init(mutator->heap, block);
        __atomic_store_n(table, block, __ATOMIC_RELEASE);
    }
    tn_world_unlock(mutator->heap);
    return block;
}

void tn_external_grow(tn_mutator *mutator, size_t bytes) {
    tn_external *external = &mutator->heap->external;
    TN_ADD(external->bytes, bytes);
    if (TN_ADD(external->recent, bytes) > external->allowance)
        tn_world_want_collection(mutator, "external memory");
}

void tn_external_shrink(tn_heap *heap, size_t bytes) {
    size_t left = TN_SUBTRACT(heap->external.bytes, bytes);
    if (left < TN_LOAD(heap->external.floor)) TN_STORE(heap->external.floor, left);
}

void tn_external_renew(tn_heap *heap) {
    /* The library's own part of it has to fit under the cap. */
    size_t room = tn_max(tn_memory_unspent(&heap->memory) / 8, 32 * TN_KIB);
    heap->external.allowance = tn_min(tn_max(ALLOWANCE, heap->stats.live_bytes / 2), room);
    TN_STORE(heap->external.recent, 0);
}

/* What a major collection finds declared includes the dead, whose finalizers have yet to run. The
 * least that it has been since is the better measure of what is live. */
size_t tn_external_growth(const tn_heap *heap, size_t disregarded) {
    size_t floor = TN_LOAD(heap->external.floor);
    return tn_excess(TN_LOAD(heap->external.bytes), disregarded + floor + floor / 2);
}
