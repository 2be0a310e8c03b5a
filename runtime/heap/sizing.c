/* The heap follows its live data up and down. */
#include "runtime/heap/sizing.h"
#include "runtime/memory/regions.h"
#include "runtime/memory/reservation.h"

#define SMALLEST_HEADROOM (512 * TN_KIB)
#define KEPT_AFTER_FULL (4 * TN_MIB)
#define AMPLE_RESERVATION ((size_t)32 << 30)
#define SEEDED_PAUSES_PER_TRIM 16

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

size_t tn_sizing_allowance(const tn_heap *heap, size_t live) {
    double retained = (double)live;
    double growth = heap->settings.growth;
    /* A small heap can afford to be generous, and its collections would be too frequent otherwise.
     */
    size_t allowance =
        growth > 0 ? (size_t)(retained * (growth - 1)) : (size_t)(retained * 0.9) + 8 * TN_MIB;
    return tn_max(allowance, tn_max(SMALLEST_HEADROOM, live / 16));
}

size_t tn_sizing_headroom(const tn_heap *heap, size_t live, size_t used) {
    size_t allowance = tn_sizing_allowance(heap, live);
    /* Gaps come out of the allowance, but cannot take it all: collecting might not close them. */
    size_t headroom = tn_max(tn_excess(allowance, tn_excess(used, live)), allowance / 3);
    return tn_max(headroom, tn_excess(heap->settings.heap_min, used));
}

/* A seeded schedule must repeat, however slowly it runs. */
static bool idle_trim_is_due(const tn_heap *heap) {
    return heap->hooks.schedule_seed ? heap->stats.pauses % SEEDED_PAUSES_PER_TRIM == 0
                                     : tn_regions_idle_trim_due(&heap->memory);
}

void tn_sizing_release(tn_pause *pause, size_t needed) {
    tn_heap *heap = pause->heap;
    tn_memory *memory = &heap->memory;
    size_t at_least = tn_excess(heap->settings.heap_min, tn_regions_used(memory));
    if (pause->goal == TN_GOAL_FULL || pause->goal == TN_GOAL_IDLE) {
        tn_pause_phase(pause, "release");
        tn_regions_trim(
            memory,
            tn_max(tn_min(needed, KEPT_AFTER_FULL) + (pause->request ? pause->request->size : 0),
                   at_least),
            pause->deadline_ns);
    } else if (idle_trim_is_due(heap)) {
        tn_pause_phase(pause, "release");
        tn_regions_trim_idle(memory, tn_max(needed, at_least), pause->deadline_ns);
    }
}
