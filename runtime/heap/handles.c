/* Handles, in blocks. A free handle holds the address of the next one, which is outside the heap
 * and so never taken for a reference. */
#include "runtime/heap/handles.h"
#include "runtime/heap/external.h"
#include "runtime/heap/world.h"
#include "runtime/memory/side.h"

#define HANDLES_PER_BLOCK 511

typedef struct tn_handle_block {
    struct tn_handle_block *next;
    tn_word slots[HANDLES_PER_BLOCK];
} handle_block;

static void put_back(tn_heap *heap, tn_word *slot) {
    *slot = (uintptr_t)heap->free_handles;
    heap->free_handles = slot;
}

static bool add_block(tn_mutator *mutator) {
    tn_heap *heap = mutator->heap;
    handle_block *block = tn_bookkeeping_alloc(mutator, sizeof *block);
    if (!block) return false;
    block->next = heap->handle_blocks;
    heap->handle_blocks = block;
    for (size_t i = HANDLES_PER_BLOCK; i-- > 0;) put_back(heap, &block->slots[i]);
    return true;
}

tn_handle *tn_handle_new(tn_thread *t, void *value) {
    tn_mutator *mutator = tn_mutator_of(t);
    tn_heap *heap = mutator->heap;
    if (!tn_may_use_heap(mutator, __func__)) return NULL;
    tn_world_lock(heap);
    tn_word *slot = heap->free_handles || add_block(mutator) ? heap->free_handles : NULL;
    if (slot) heap->free_handles = (tn_word *)*slot;
    tn_world_unlock(heap);
    if (!slot) return NULL;
    *slot = 0;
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
    tn_world_lock(mutator->heap);
    put_back(mutator->heap, (tn_word *)handle);
    tn_world_unlock(mutator->heap);
}

size_t tn_each_handle(tn_heap *heap, tn_slot_fn visit, void *context) {
    size_t count = 0;
    for (handle_block *block = heap->handle_blocks; block;
         block = block->next, count += HANDLES_PER_BLOCK)
        for (size_t i = 0; i < HANDLES_PER_BLOCK; i++) visit(context, &block->slots[i]);
    return count;
}

void tn_handles_shrink(tn_heap *heap) {
    const uintptr_t unused = (uintptr_t)&heap->free_handles;
    for (tn_word *slot; (slot = heap->free_handles); *slot = unused)
        heap->free_handles = (tn_word *)*slot;
    for (handle_block **link = &heap->handle_blocks, *block; (block = *link);) {
        tn_word *before = heap->free_handles;
        size_t count = 0;
        for (size_t i = HANDLES_PER_BLOCK; i-- > 0;)
            if (block->slots[i] == unused) put_back(heap, &block->slots[i]), count++;
        if (count < HANDLES_PER_BLOCK) {
            link = &block->next;
            continue;
        }
        heap->free_handles = before;
        *link = block->next;
        tn_side_free(&heap->memory, block, sizeof *block);
    }
}

void tn_handles_destroy(tn_heap *heap) {
    for (handle_block *block = heap->handle_blocks, *next; block; block = next) {
        next = block->next;
        tn_side_free(&heap->memory, block, sizeof *block);
    }
}
