/* Changing counts. */
#include "collectors/refcount/counts.h"

/* Mutators change only the top 16 bits of a header, and only atomically. */
static uint16_t *high_bits(void *object) { return (uint16_t *)object - 1; }
static uintptr_t widen(uint16_t bits) { return (uintptr_t)bits << 48; }

static bool replace(void *object, uint16_t *seen, uintptr_t header) {
    return __atomic_compare_exchange_n(high_bits(object), seen, (uint16_t)(header >> 48), true,
                                       __ATOMIC_RELAXED, __ATOMIC_RELAXED);
}

void tn_count_up(void *object) {
    uint16_t seen = TN_LOAD(*high_bits(object));
    while (tn_count_in(widen(seen)) != TN_COUNT_STUCK &&
           !replace(object, &seen, widen(seen) + TN_COUNT_ONE))
        continue;
}

void tn_zct_lose_entry(tn_refcount *counts, const void *object) {
    tn_map_flag_leaf(&counts->map, object);
    TN_STORE(counts->zct_incomplete, true);
}

void tn_zct_enter(tn_refcount *counts, tn_bag *zct, void *object) {
    if (!tn_bag_add(&counts->heap->memory, zct, (uintptr_t)object))
        tn_zct_lose_entry(counts, object);
}

void tn_count_down(tn_refcount *counts, tn_bag *zct, void *object) {
    uint16_t seen = TN_LOAD(*high_bits(object));
    while (!replace(object, &seen, tn_lowered(widen(seen)))) continue;
    if (tn_lowered(widen(seen)) & ~widen(seen) & TN_IN_ZCT) tn_zct_enter(counts, zct, object);
}

void tn_counts_release_slot(void *counts, tn_word *slot) { tn_release_slot(counts, slot, 0); }
