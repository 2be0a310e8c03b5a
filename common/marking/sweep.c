/* Sweeping only moves bits: a region's marks become its table of objects. */
#include "common/marking/sweep.h"
#include "runtime/memory/occupancy.h"
#include "runtime/memory/region_objects.h"
#include <string.h>

#define REGIONS_PER_CLOCK_READ 64

void tn_census_publish(const tn_census *census, const tn_pause *pause) {
    tn_stats *stats = &pause->heap->stats;
    pause->heap->external.floor = pause->heap->external.bytes;
    stats->major_collections++;
    stats->full_collections += pause->goal >= TN_GOAL_FULL;
    stats->live_bytes = census->live;
    stats->fragmented_bytes = census->gaps;
}

/* A region that is on offer may be filled during the next marking. */
static void sweep(tn_memory *memory, tn_region *region) {
    (region->offered ? tn_region_blacken : tn_region_clear_marks)(memory, region);
}

void tn_sweep_prepare(tn_memory *memory, unsigned except) {
    TN_FOR_EACH_REGION (region, memory) {
        if (tn_region_flags(memory, region) & except) continue;
        sweep(memory, region);
        region->marked_bytes = region->added_bytes = 0;
        region->has_pins = false;
        tn_region_change_flags(memory, region, 0, TN_TRACED);
    }
}

void tn_sweep_abandon(tn_memory *memory) {
    TN_FOR_EACH_REGION (region, memory) {
        if (!(tn_region_flags(memory, region) & TN_TRACED)) continue;
        tn_region_change_flags(memory, region, TN_TRACED, 0);
        memset(tn_region_bits(memory, memory->marks, region), 0, tn_region_bitmap_size(region));
        region->black = false;
    }
}

tn_census tn_sweep_finish(tn_memory *memory, tn_region_fn visit, void *context) {
    tn_census census = {0};
    TN_FOR_EACH_REGION (region, memory) {
        if (!(tn_region_flags(memory, region) & TN_TRACED)) continue;
        tn_region_change_flags(memory, region, TN_TRACED, 0);
        region->live_bytes = region->marked_bytes + region->added_bytes;
        if (!region->live_bytes) {
            tn_region_clear_marks(memory, region);
            if (visit) visit(context, region);
            tn_region_release(memory, region);
            continue;
        }
        if (region->kind == TN_REGION_LARGE) {
            void *object = tn_region_object_from(memory, region, region->start);
            tn_bit_clear(memory->marks, tn_bit_of(memory, object));
        } else {
            region->exact = region->unswept = true;
        }
        tn_region_forbid_gaps(memory, region);
        tn_census_add(&census, region);
        census.live -= region->added_bytes;
        census.held -= region->added_bytes;
        if (visit) visit(context, region);
    }
    return census;
}

bool tn_sweep_some(tn_memory *memory, size_t *next, uint64_t deadline_ns) {
    while (*next < memory->frontier) {
        tn_region *region = &memory->regions[(*next)++];
        if (tn_region_holds_objects(region) && region->unswept) sweep(memory, region);
        if (*next % REGIONS_PER_CLOCK_READ == 0 && tn_is_past(deadline_ns)) break;
    }
    return *next >= memory->frontier;
}
