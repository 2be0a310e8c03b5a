/* Mapping the regions and their tables. */
#include "runtime/memory/reservation.h"
#include "runtime/memory/ledger.h"
#include "runtime/os/os.h"
#include "runtime/os/sanitizers.h"

/* So many that the inline barrier seldom takes an immediate for a young reference. */
#define FEWEST_FLAGS 262144
#define MOST_OPEN_AHEAD (32 * TN_MIB)

static bool open_pages(tn_memory *memory, void *table, size_t from, size_t to) {
    from = tn_round_up(from, memory->page_size);
    to = tn_round_up(to, memory->page_size);
    return from == to || (!tn_fault_strikes(&memory->mapping_faults) &&
                          tn_os_open((char *)table + from, to - from));
}

static void *reserve(tn_memory *memory, size_t size) {
    return tn_fault_strikes(&memory->mapping_faults) ? NULL : tn_os_reserve(size, TN_TRACT_SIZE);
}

static bool reserve_exactly(tn_memory *memory, size_t size) {
    size_t count = size >> TN_REGION_SHIFT;
    size_t flag_count = FEWEST_FLAGS;
    while (flag_count < count * TN_UNITS_PER_REGION) flag_count *= 2;
    size_t set_size = tn_round_up(count, 64) / 8;
    /* The flags, the tracts and the sets of free regions are small, and accessible from the start.
     */
    size_t index_size =
        tn_round_up(3 * set_size + flag_count + size / TN_TRACT_SIZE + 1, memory->page_size);
    size_t descriptors_size = tn_round_up(count * sizeof(tn_region), memory->page_size);
    size_t bitmap_size = tn_round_up(count * TN_BITMAP_SIZE, memory->page_size);
    size_t tables_size =
        index_size + (1 + TN_UNITS_PER_REGION) * descriptors_size + 3 * bitmap_size;

    char *base = reserve(memory, size);
    char *tables = base ? reserve(memory, tables_size) : NULL;
    if (!tables || !open_pages(memory, tables, 0, index_size) ||
        tn_address_in(&memory->encoding, (uintptr_t)base + size) != base + size) {
        if (tables) tn_os_unreserve(tables, tables_size);
        if (base) tn_os_unreserve(base, size);
        return false;
    }
    memory->base = (uintptr_t)base;
    memory->size = size;
    memory->tables = tables;
    memory->tables_size = tables_size;
    memory->dirty = (uint64_t *)tables;
    memory->clean = (uint64_t *)(tables + set_size);
    memory->partial = (uint64_t *)(tables + 2 * set_size);
    memory->flags = (uint8_t *)(tables + 3 * set_size);
    memory->flag_count = flag_count;
    memory->tracts = memory->flags + flag_count;
    memory->regions = (tn_region *)(tables + index_size);
    memory->larges = (tn_region *)(tables + index_size + descriptors_size);
    memory->starts = (uint64_t *)(tables + tables_size - 3 * bitmap_size);
    memory->marks = memory->starts + bitmap_size / TN_WORD;
    memory->scratch = memory->marks + bitmap_size / TN_WORD;
    return true;
}

bool tn_memory_reserve(tn_memory *memory, size_t wanted) {
    size_t size = tn_round_up(wanted, TN_TRACT_SIZE);
    while (!reserve_exactly(memory, size)) {
        if (size == TN_TRACT_SIZE) return false;
        size = tn_max(TN_TRACT_SIZE, tn_round_down(size / 3 * 2, TN_TRACT_SIZE));
    }
    tn_os_set_huge_pages(memory->tables, memory->tables_size, false);
    /* Objects may hold the only pointers to the program's malloc blocks. */
    tn_sanitizer_scan_for_leaks((void *)memory->base, size, true);
    return true;
}

void tn_memory_unreserve(tn_memory *memory) {
    if (!memory->size) return;
    tn_sanitizer_scan_for_leaks((void *)memory->base, memory->size, false);
    if (memory->sanitized)
        tn_sanitizer_allow((void *)memory->base, memory->frontier << TN_REGION_SHIFT);
    tn_os_unreserve((void *)memory->base, memory->size);
    tn_os_unreserve(memory->tables, memory->tables_size);
}

static bool commit_tables(tn_memory *memory, size_t to) {
    size_t from = memory->committed;
    if (to <= from) return true;
    uint64_t *bitmaps[] = {memory->starts, memory->marks, memory->scratch};
    for (size_t i = 0; i < TN_COUNT_OF(bitmaps); i++)
        if (!open_pages(memory, bitmaps[i], from * TN_BITMAP_SIZE, to * TN_BITMAP_SIZE))
            return false;
    size_t below = from * sizeof(tn_region), up_to = to * sizeof(tn_region);
    if (!open_pages(memory, memory->regions, below, up_to) ||
        !open_pages(memory, memory->larges, below * TN_UNITS_PER_REGION,
                    up_to * TN_UNITS_PER_REGION))
        return false;
    memory->committed = to;
    return true;
}

static bool commit_tracts(tn_memory *memory, size_t first, size_t end) {
    return commit_tables(memory, end * TN_REGIONS_PER_TRACT) && tn_tracts_open(memory, first, end);
}

bool tn_memory_commit(tn_memory *memory, size_t first, size_t end) {
    size_t reserved = memory->size / TN_TRACT_SIZE, from = first / TN_REGIONS_PER_TRACT,
           to = tn_round_up(end, TN_REGIONS_PER_TRACT) / TN_REGIONS_PER_TRACT;
    if (to > reserved) return false;
    if (end <= memory->committed) return commit_tracts(memory, from, to);
    /* Going ahead saves system calls, which may have to wait for another thread's page fault. But
     * some hosts count, or lock, all that is open. */
    size_t charged = TN_LOAD(memory->charged);
    size_t ahead =
        tn_min(tn_min(charged / 4, MOST_OPEN_AHEAD), tn_excess(memory->cap, charged) / 2);
    size_t ample = tn_min(to + ahead / TN_TRACT_SIZE, reserved);
    return commit_tracts(memory, from, ample) || (to < ample && commit_tracts(memory, from, to));
}

/* Rounds inwards, because a page may be shared with a neighbour that is in use. */
static void offer_bitmaps_back(tn_memory *memory, size_t first, size_t end) {
    size_t from = tn_round_up(first * TN_BITMAP_SIZE, memory->page_size),
           to = tn_round_down(end * TN_BITMAP_SIZE, memory->page_size);
    uint64_t *bitmaps[] = {memory->starts, memory->marks, memory->scratch};
    for (size_t i = 0; i < TN_COUNT_OF(bitmaps) && from < to; i++)
        tn_os_offer_back((char *)bitmaps[i] + from, to - from);
}

bool tn_memory_discard(tn_memory *memory, size_t first, size_t end, bool rest_is_clean) {
    size_t tract = first / TN_REGIONS_PER_TRACT;
    if (rest_is_clean && tn_tract_change(memory, tract, TN_TRACT_CLOSED)) {
        offer_bitmaps_back(memory, tract * TN_REGIONS_PER_TRACT,
                           (tract + 1) * TN_REGIONS_PER_TRACT);
        return true;
    }
    tn_tract_change(memory, tract, TN_TRACT_SMALL);
    offer_bitmaps_back(memory, first, end);
    return tn_os_discard((void *)(memory->base + (first << TN_REGION_SHIFT)),
                         (end - first) << TN_REGION_SHIFT);
}
