/* A list of departures for each region. Only a report searches one. */
#include "runtime/inspect/former_sites.h"
#include <string.h>

typedef struct departure {
    uint32_t offset, site;
} departure;

typedef struct departures {
    tn_array list;
    uint64_t pause;
} departures;

static uint32_t offset_of(uintptr_t header) { return (uint32_t)(header % TN_REGION_SIZE); }

static departures *departures_from(tn_former_sites *former, size_t index) {
    size_t missing = tn_excess(index + 1, former->regions.count);
    if (missing) {
        departures *added = tn_array_extend(&former->regions, sizeof *added, missing);
        if (!added) return NULL;
        memset(added, 0, missing * sizeof *added);
    }
    return TN_ITEMS(former->regions, departures) + index;
}

void tn_former_sites_add(tn_former_sites *former, const tn_heap *heap, const void *object,
                         uint32_t site) {
    uintptr_t header = (uintptr_t)tn_header_of(object);
    if (!heap->memory.quarantine_limit || !tn_memory_contains(&heap->memory, header)) return;
    departures *region = departures_from(former, tn_region_index_at(&heap->memory, header));
    if (!region) return;
    if (region->pause != heap->stats.pauses) region->list.count = 0;
    region->pause = heap->stats.pauses;
    departure *added = TN_APPEND(&region->list, departure);
    if (added) *added = (departure){offset_of(header), site};
}

uint32_t tn_former_sites_find(const tn_former_sites *former, const tn_heap *heap,
                              const void *object) {
    uintptr_t header = (uintptr_t)tn_header_of(object);
    size_t index = tn_region_index_at(&heap->memory, header);
    if (index >= former->regions.count) return TN_NO_SITE;
    const tn_array *list = &TN_ITEMS(former->regions, departures)[index].list;
    for (size_t i = list->count; i--;) {
        const departure *each = TN_ITEMS(*list, departure) + i;
        if (each->offset == offset_of(header)) return each->site;
    }
    return TN_NO_SITE;
}

void tn_former_sites_free(tn_former_sites *former) {
    for (size_t i = 0; i < former->regions.count; i++)
        tn_array_free(&TN_ITEMS(former->regions, departures)[i].list);
    tn_array_free(&former->regions);
}
