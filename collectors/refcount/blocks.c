/* Allocating and freeing objects. Threads take credit from the ledger in batches. */
#include "collectors/refcount/blocks.h"
#include "collectors/refcount/tallies.h"
#include "common/spaces/large.h"
#include "runtime/memory/ledger.h"
#include "runtime/memory/occupancy.h"
#include "runtime/services/tracker.h"
#include <string.h>

#define CREDIT (32 * TN_KIB)
#define BLOCK_UNIT 16 /* one entry of the map */

TN_NOINLINE static bool take_credit(tn_refcount *counts, tn_refcount_thread *thread, size_t needed,
                                    bool forced) {
    tn_memory *memory = &counts->heap->memory;
    size_t limit = tn_ledger_object_limit(memory), amount = needed + CREDIT;
    if (!forced && TN_LOAD(counts->bytes) + needed > counts->next_pause) return false;
    if (!tn_memory_charge(memory, amount, limit) &&
        !tn_memory_charge(memory, amount = needed, limit))
        return false;
    TN_ADD(counts->bytes, amount);
    thread->credit += amount;
    return true;
}

void tn_blocks_refund(tn_refcount *counts, size_t *bytes) {
    tn_ledger_refund(&counts->heap->memory, *bytes);
    TN_SUBTRACT(counts->bytes, *bytes);
    *bytes = 0;
}

/* Under TENURE_STRESS an object has a region instead, so that it can be protected when it dies. */
static bool is_isolated(const tn_memory *memory, const void *object) {
    return tn_memory_contains(memory, (uintptr_t)tn_header_of(object));
}

TN_HOT void **spare_list(tn_refcount_thread *thread, size_t size, size_t alignment) {
    return size <= TN_SPARE_SIZES * (size_t)BLOCK_UNIT && !alignment
               ? &thread->spare[size / BLOCK_UNIT - 1]
               : NULL;
}

TN_HOT void *zeroed_block(tn_refcount_thread *thread, size_t size, size_t alignment) {
    void **spare = spare_list(thread, size, alignment);
    char *block = spare ? *spare : NULL;
    if (!block)
        return (block = tn_allocator_get(thread->allocator, size, alignment))
                   ? memset(block, 0, size)
                   : NULL;
    __builtin_prefetch(*spare = *(void **)block, 1);
    memset(block, 0, BLOCK_UNIT);
    memset(block + size - BLOCK_UNIT, 0, BLOCK_UNIT);
    return size > 2 * (size_t)BLOCK_UNIT ? memset(block, 0, size) : block;
}

TN_HOT void release(tn_refcount *counts, tn_refcount_thread *thread, void *object, size_t size,
                    size_t alignment) {
    tn_memory *memory = &counts->heap->memory;
    void *block =
        (char *)object - tn_max(tn_prefix_size(tn_header_layout(*tn_header_of(object))), alignment);
    void **spare = spare_list(thread, size, alignment);
    if (TN_UNLIKELY(is_isolated(memory, object))) {
        tn_region_release(memory, tn_region_of(memory, object));
    } else if (spare && size <= thread->spare_room) {
        thread->spare_room -= size;
        *(void **)block = *spare;
        *spare = block;
    } else {
        tn_allocator_put(thread->allocator, block, size, alignment);
    }
}

void tn_blocks_free_spares(tn_refcount_thread *thread) {
    for (size_t i = 0; i < TN_SPARE_SIZES; i++) {
        for (void *block; (block = thread->spare[i]);) {
            thread->spare[i] = *(void **)block;
            tn_allocator_put(thread->allocator, block, (i + 1) * BLOCK_UNIT, 0);
        }
    }
    thread->spare_room = 0;
}

void *tn_block_allocate(tn_mutator *mutator, const tn_request *request) {
    tn_memory *memory = &mutator->heap->memory;
    tn_refcount *counts = mutator->heap->state;
    tn_refcount_thread *thread = mutator->local;
    size_t alignment = request->alignment > TN_WORD ? request->alignment : 0;
    size_t padded = tn_padded_size(request), link = tn_tally_link_size(request->layout);
    size_t size = tn_round_up(padded + link, BLOCK_UNIT);
    size_t footprint = tn_allocator_footprint(thread->allocator, size);
    if (thread->credit < footprint && !take_credit(counts, thread, footprint, request->forced))
        return NULL;

    void *object = NULL;
    if (TN_UNLIKELY(memory->protect_vacated) && tn_wants_own_pages(mutator->heap, request)) {
        tn_request linked = *request;
        linked.size += link;
        object = tn_large_allocate(memory, &linked, 0);
    }
    if (!object) {
        char *block = zeroed_block(thread, size, alignment);
        if (!block) return NULL;
        object = tn_object_format((uintptr_t)block + padded - request->size, request->layout,
                                  request->length);
    }
    uintptr_t header = (uintptr_t)tn_header_of(object);
    uint8_t *entry = tn_map_entry_at(&counts->map, header);
    if (TN_UNLIKELY(!(entry || (entry = tn_map_add_leaf(&counts->map, header))) ||
                    !tn_bag_add(memory, &thread->fresh, (uintptr_t)object))) {
        release(counts, thread, object, size, alignment);
        return NULL;
    }
    *tn_header_of(object) |= TN_IN_ZCT;
    TN_STORE(
        *entry,
        (uint8_t)(tn_map_word_bit(header) |
                  (alignment ? (unsigned)__builtin_ctzl(alignment) << TN_MAP_ALIGNMENT_SHIFT : 0)));
    tn_raise_to(&counts->map.largest, size);
    thread->credit -= footprint;
    TN_STORE(mutator->allocated, mutator->allocated + request->size);
    return object;
}

void tn_block_free(tn_refcount *counts, void *object) {
    tn_tracked_freed(counts->heap->tracker, object);
    uint8_t *entry = tn_map_entry_at(&counts->map, (uintptr_t)tn_header_of(object));
    const tn_layout *layout = tn_header_layout(*tn_header_of(object));
    unsigned shift = *entry >> TN_MAP_ALIGNMENT_SHIFT;
    size_t alignment = shift ? (size_t)1 << shift : 0;
    size_t size = tn_round_up(tn_max(tn_prefix_size(layout), alignment) +
                                  tn_payload_size(object, layout) + tn_tally_link_size(layout),
                              BLOCK_UNIT);
    if (tn_tally_link_size(layout)) tn_tally_free(counts, object);
    *entry = 0;
    counts->freed += tn_allocator_footprint(counts->freeing->allocator, size);
    release(counts, counts->freeing, object, size, alignment);
}
