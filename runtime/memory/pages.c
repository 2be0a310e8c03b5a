/* Opening and closing tracts, and advice to the kernel about their pages. */
#include "runtime/memory/pages.h"

#include "runtime/memory/ledger.h"
#include "runtime/os/os.h"

/* Each seam between tracts in different states is one of the process's 65,000 or so mappings. */
#define MOST_SEAMS 16384

static void *start_of(const tn_memory *memory, size_t tract) {
    return (void *)(memory->base + tract * TN_TRACT_SIZE);
}

static size_t seams_around(const tn_memory *memory, size_t tract, tn_tract_state state) {
    return (size_t)(tract && memory->tracts[tract - 1] != state) +
           (memory->tracts[tract + 1] != state);
}

static size_t seams_after(const tn_memory *memory, size_t tract, tn_tract_state state) {
    return memory->seams + seams_around(memory, tract, state) -
           seams_around(memory, tract, memory->tracts[tract]);
}

static void note_state(tn_memory *memory, size_t tract, tn_tract_state state) {
    memory->seams = seams_after(memory, tract, state);
    memory->tracts[tract] = (uint8_t)state;
}

tn_tract_state tn_tract_preference(const tn_memory *memory, size_t tract, bool will_be_populated) {
    tn_huge_page_policy policy = memory->huge_page_policy;
    bool huge = policy == TN_HUGE_ALWAYS ||
                (tract >= TN_SMALL_TRACTS &&
                 (policy == TN_HUGE_AUTO || (policy != TN_HUGE_NEVER && will_be_populated)));
    return huge ? TN_TRACT_HUGE : TN_TRACT_SMALL;
}

bool tn_tracts_open(tn_memory *memory, size_t first, size_t end) {
    for (size_t next; first < end; first = next) {
        next = first + 1;
        if (memory->tracts[first] != TN_TRACT_CLOSED) continue;
        tn_tract_state state = tn_tract_preference(memory, first, false);
        while (next < end && memory->tracts[next] == TN_TRACT_CLOSED &&
               tn_tract_preference(memory, next, false) == state)
            next++;
        size_t size = (next - first) * TN_TRACT_SIZE;
        if (tn_fault_strikes(&memory->mapping_faults)) return false;
        /* The advice comes first, since under mlockall opening faults the pages in. */
        tn_os_set_huge_pages(start_of(memory, first), size, state == TN_TRACT_HUGE);
        if (!tn_os_open(start_of(memory, first), size)) return false;
        for (size_t tract = first; tract < next; tract++) note_state(memory, tract, state);
    }
    return true;
}

bool tn_tract_change(tn_memory *memory, size_t tract, tn_tract_state state) {
    if (memory->tracts[tract] == state) return true;
    if (seams_after(memory, tract, state) > tn_max(memory->seams, MOST_SEAMS)) return false;
    if (state != TN_TRACT_CLOSED)
        tn_os_set_huge_pages(start_of(memory, tract), TN_TRACT_SIZE, state == TN_TRACT_HUGE);
    else if (!tn_os_close(start_of(memory, tract), TN_TRACT_SIZE))
        return false;
    note_state(memory, tract, state);
    return true;
}

/* By writing, since MADV_POPULATE_WRITE would keep the process's other threads from mapping
 * anything meanwhile. The bytes must be zeros that nothing else is using. */
static void touch(const tn_memory *memory, void *table, size_t tract, size_t size) {
    for (size_t offset = 0; offset < size; offset += memory->page_size)
        ((volatile char *)table)[tract * size + offset] = 0;
}

void tn_tract_populate(tn_memory *memory, size_t tract) {
    touch(memory, (void *)memory->base, tract, TN_TRACT_SIZE);
    touch(memory, memory->starts, tract, TN_REGIONS_PER_TRACT * TN_BITMAP_SIZE);
    touch(memory, memory->marks, tract, TN_REGIONS_PER_TRACT * TN_BITMAP_SIZE);
}
