/* A handle is a cell of one word. */
#include "runtime/heap/handles.h"
#include "runtime/heap/external.h"
#include "runtime/heap/world.h"

tn_handle *tn_handle_new(tn_thread *t, void *value) {
    tn_mutator *mutator = tn_mutator_of(t);
    if (!tn_may_use_heap(mutator, __func__)) return NULL;
    tn_word *slot = tn_cell_new(mutator, &mutator->heap->handles, &mutator->handles);
    if (!slot) return NULL;
    TN_STORE(*slot, 0);
    tn_store_and_record(mutator, NULL, slot, (uintptr_t)value);
    return (tn_handle *)slot;
}

void tn_handle_set(tn_thread *t, tn_handle *handle, void *value) {
    if (tn_may_use_heap(tn_mutator_of(t), __func__))
        tn_store_and_record(tn_mutator_of(t), NULL, (tn_word *)handle, (uintptr_t)value);
}

void tn_handle_free(tn_thread *t, tn_handle *handle) {
    tn_mutator *mutator = tn_mutator_of(t);
    if (!handle || !tn_may_use_heap(mutator, __func__)) return;
    tn_store_and_record(mutator, NULL, (tn_word *)handle, 0);
    tn_cell_free(mutator, &mutator->heap->handles, &mutator->handles, handle);
}

size_t tn_each_handle(tn_heap *heap, tn_slot_fn visit, void *context) {
    const tn_cell_pool *pool = &heap->handles;
    size_t count = tn_cells_per_block(pool);
    for (const tn_cell_block *block = pool->blocks; block; block = block->next)
        for (size_t i = 0; i < count; i++) visit(context, &tn_first_cell(pool, block)[i]);
    return count * pool->block_count;
}
