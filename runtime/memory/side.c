/* Counted allocation from the heap's own arena. */
#include "runtime/memory/side.h"
#include "runtime/memory/ledger.h"
#include "runtime/memory/regions.h"
#include <string.h>

#define WORTH_TRIMMING (2 * TN_MIB)

static void *allocate_up_to(tn_memory *memory, size_t size, size_t alignment, size_t limit) {
    size_t footprint = tn_allocator_footprint(memory->allocator, size);
    if (tn_fault_strikes(&memory->side_faults) || !tn_memory_charge(memory, footprint, limit))
        return NULL;
    void *block = tn_allocator_get(memory->allocator, size, alignment);
    if (block)
        tn_raise_to(&memory->side_peak, TN_ADD(memory->side, footprint));
    else
        tn_ledger_refund(memory, footprint);
    return block;
}

static void *zeroed(void *block, size_t size) { return block ? memset(block, 0, size) : NULL; }

void *tn_side_alloc_raw(tn_memory *memory, size_t size) {
    return allocate_up_to(memory, size, 0, memory->cap);
}

void *tn_side_alloc(tn_memory *memory, size_t size) {
    return zeroed(tn_side_alloc_raw(memory, size), size);
}

/* What objects leave of the cap is shared in thirds, so that no kind of request starves the next.
 */
static size_t all_but_thirds(const tn_memory *memory, size_t thirds) {
    return memory->cap - (memory->cap - tn_ledger_object_limit(memory)) / 3 * thirds;
}

void *tn_side_alloc_optional(tn_memory *memory, size_t size) {
    return allocate_up_to(memory, size, 0, all_but_thirds(memory, 1));
}

void *tn_side_alloc_aligned(tn_memory *memory, size_t size, size_t alignment) {
    return zeroed(allocate_up_to(memory, size, alignment, all_but_thirds(memory, 2)), size);
}

void *tn_side_alloc_lasting(tn_memory *memory, size_t size) {
    return tn_side_alloc_aligned(memory, size, 0);
}

void tn_side_free(tn_memory *memory, void *block, size_t size) {
    tn_side_free_aligned(memory, block, size, 0);
}

void tn_side_free_aligned(tn_memory *memory, void *block, size_t size, size_t alignment) {
    if (!block) return;
    size_t footprint = tn_allocator_footprint(memory->allocator, size);
    tn_allocator_put(memory->allocator, block, size, alignment);
    TN_SUBTRACT(memory->side, footprint);
    tn_ledger_refund(memory, footprint);
}

void tn_side_trim(tn_memory *memory) {
    size_t side = TN_LOAD(memory->side);
    if (TN_LOAD(memory->side_peak) < side + tn_max(side / 2, WORTH_TRIMMING)) return;
    TN_STORE(memory->side_peak, side);
    tn_allocator_trim(memory->allocator);
}
