/* A work list of objects that stay where they are, which needs no memory: a bit in `scratch` for
 * each, and a list of the regions that have any. Two sets must not share a region. */
#ifndef TN_GREY_SET_H
#define TN_GREY_SET_H

#include "runtime/memory/bitmap.h"
#include "runtime/memory/memory.h"

typedef struct tn_grey_set {
    tn_region *regions;
} tn_grey_set;

static inline void tn_grey_add(tn_memory *memory, tn_grey_set *set, const void *object) {
    tn_region *region = tn_region_of(memory, object);
    size_t bit = tn_bit_of(memory, object);
    tn_bit_set(memory->scratch, bit);
    /* `progress` is a bit of the region below which none is set. */
    if (region->has_grey) {
        region->progress = tn_min(region->progress, bit);
        return;
    }
    region->progress = bit;
    region->has_grey = true;
    region->next_grey = set->regions;
    set->regions = region;
}

/* NULL if the set is empty. */
static inline void *tn_grey_take(tn_memory *memory, tn_grey_set *set) {
    for (tn_region *region; (region = set->regions); set->regions = region->next_grey) {
        size_t end = tn_bit_at(memory, tn_region_end(region));
        size_t bit = region->progress = tn_bit_next(memory->scratch, region->progress, end);
        if (bit < end) {
            tn_bit_clear(memory->scratch, bit);
            return (void *)(memory->base + (bit + 1) * TN_WORD);
        }
        region->has_grey = false;
    }
    return NULL;
}

#endif
