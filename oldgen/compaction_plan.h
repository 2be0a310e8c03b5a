/* Where sliding compaction puts each object (after Kermany and Petrank's Compressor).
 *
 * The objects whose headers share a block of 64 words move as a group. In a condemned region the
 * three bitmaps have one word per block, and give the new address without touching the object:
 *
 *   scratch  where the group goes, or TN_STAYS
 *   marks    a bit for each header
 *   starts   a bit for each other word of the group inside the block, and one at the header of an
 *            object that will grow by its hash */
#ifndef TN_COMPACTION_PLAN_H
#define TN_COMPACTION_PLAN_H

#include "runtime/memory/region_objects.h"

#define TN_STAYS ((uint64_t)1)

/* Keeps a marked object, and its group, where it is. Before planning. */
void tn_plan_pin(tn_memory *memory, const void *object);

/* Plans the moves of `sources`, a list of condemned regions in address order. Objects slide toward
 * the start of the list, around those that stay. With `into_fresh_regions` they go to new ones
 * instead, which are returned as a list. */
tn_region *tn_plan_compaction(tn_memory *memory, tn_region *sources, bool into_fresh_regions);

TN_HOT size_t tn_count_bits(uint64_t bits) {
#if defined(__x86_64__) && !defined(__POPCNT__)
    uint64_t count;
    if (__builtin_cpu_supports("popcnt")) {
        __asm__("popcnt %1, %0" : "=r"(count) : "r"(bits) : "cc");
        return count;
    }
#endif
    return (size_t)__builtin_popcountl(bits);
}

/* The new address of a marked object in a condemned region. */
TN_HOT void *tn_planned_address(const tn_memory *memory, void *object) {
    size_t bit = tn_bit_of(memory, object), block = bit / 64;
    uint64_t group = memory->scratch[block], before = tn_bit_mask(bit) - 1;
    if (group == TN_STAYS) return object;
    return (void *)(group + (tn_count_bits(memory->marks[block] & before) +
                             tn_count_bits(memory->starts[block] & before) + 1) *
                                TN_WORD);
}

/* The object of the lowest bit in `bits`, a word of marks. */
TN_HOT void *tn_object_in_block(const tn_memory *memory, size_t block, uint64_t bits) {
    return (void *)(memory->base + (block * 64 + (size_t)__builtin_ctzl(bits) + 1) * TN_WORD);
}

static inline size_t tn_first_block(const tn_memory *memory, const tn_region *region) {
    return tn_bit_at(memory, region->start) / 64;
}

#endif
