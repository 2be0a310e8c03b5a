/* Choosing the size of the reservation. */
#include "runtime/heap/sizing.h"
#include "runtime/memory/regions.h"
#include "runtime/memory/reservation.h"

#define AMPLE_RESERVATION ((size_t)32 << 30)

bool tn_sizing_reserve(tn_heap *heap, size_t bytes) {
    tn_memory *memory = &heap->memory;
    /* Large objects need long runs of free regions, and cannot be moved to make one. At worst,
     * first fit spreads them over their total times the logarithm of the range of their sizes. */
    size_t wanted = 2 * tn_min(bytes, TN_LARGEST_OBJECT / 64);
    if (heap->host.address_room == SIZE_MAX)
        wanted = tn_max(wanted, tn_min(8 * wanted, AMPLE_RESERVATION));
    wanted += (memory->quarantine_limit << TN_REGION_SHIFT) + 16 * TN_MIB;
    /* Under an address-space limit, the host keeps a share for its own stacks and malloc. */
    wanted = tn_min(wanted, heap->host.address_room / 3 * 2);
    if (!tn_memory_reserve(memory, tn_max(wanted, TN_SMALLEST_HEAP))) return false;
    tn_choice huge = memory->quarantine_limit ? TN_CHOICE_OFF : heap->settings.huge_pages;
    memory->huge_page_policy = (huge == TN_CHOICE_OFF  ? TN_HUGE_NEVER
                                : huge == TN_CHOICE_ON ? TN_HUGE_ALWAYS
                                                       : TN_HUGE_AUTO);
    if (memory->size < bytes) memory->cap = tn_min(memory->cap, memory->size + memory->size / 16);
    return true;
}

size_t tn_sizing_capacity(tn_heap *heap) {
    return tn_regions_used(&heap->memory) + tn_regions_room(&heap->memory);
}
