/* Finding free cells. */
#include "collectors/marksweep/cells.h"
#include "runtime/memory/occupancy.h"
#include "runtime/os/sanitizers.h"
#include <string.h>

/* Short enough that the zeroed cells are still in the first-level cache when they are used. */
#define LONGEST_RUN (8 * TN_KIB)

static size_t cell_size_of(unsigned size_class) {
    if (size_class < 16) return (size_class + 1) * TN_WORD;
    return (size_t)(size_class % 4 + 5) << (size_class / 4 + 1);
}

static bool is_aligned(unsigned size_class, size_t alignment) {
    return !alignment || cell_size_of(size_class) % alignment == 0;
}

static unsigned size_class_for(const tn_request *request) {
    unsigned size_class = tn_size_class(tn_padded_size(request));
    while (!is_aligned(size_class, request->alignment)) size_class++;
    return size_class;
}

size_t tn_cell_run_advance(tn_memory *memory, tn_cell_run *run) {
    if (!run->region) return 0;
    size_t size = run->cell_size;
    uintptr_t region_end = tn_region_end(run->region);
    for (uintptr_t cell = run->end; cell + size <= region_end; cell += size) {
        uintptr_t limit = tn_min(cell + tn_max(LONGEST_RUN, size), region_end);
        size_t free =
            (tn_bit_next(memory->starts, tn_bit_at(memory, cell), tn_bit_at(memory, limit)) -
             tn_bit_at(memory, cell)) *
            TN_WORD;
        if (free < size) continue;
        free -= (uint32_t)free % (uint32_t)size;
        if (memory->sanitized) tn_sanitizer_allow((void *)cell, free);
        memset((void *)cell, 0, free);
        run->cursor = cell;
        run->end = cell + free;
        return free;
    }
    *run = (tn_cell_run){0};
    return 0;
}

static tn_region *take_available(tn_cell_space *space, unsigned size_class) {
    tn_region *region = space->available[size_class];
    if (region) space->available[size_class] = region->next;
    return region;
}

bool tn_cell_run_restock(tn_memory *memory, tn_cell_space *space, tn_cell_run *run,
                         unsigned size_class, bool may_grow) {
    tn_region *region = take_available(space, size_class);
    if (!region && may_grow && (region = tn_region_acquire(memory, TN_REGION_CELLS, 0))) {
        region->size_class = (uint8_t)size_class;
        region->exact = true;
    }
    if (!region) return false;
    tn_region_clear_marks(memory, region);
    *run = (tn_cell_run){region->start, region->start, cell_size_of(size_class), region};
    return true;
}

bool tn_cell_run_borrow(tn_memory *memory, tn_cell_space *space, tn_cell_run *run,
                        unsigned size_class, size_t alignment) {
    while (++size_class < TN_SIZE_CLASSES)
        if (is_aligned(size_class, alignment) &&
            tn_cell_run_restock(memory, space, run, size_class, false))
            return true;
    return false;
}

tn_cell_run *tn_cell_run_for(tn_cell_allocator *allocator, const tn_request *request) {
    tn_cell_run *run = &allocator->runs[size_class_for(request)];
    /* Larger cells that the run has borrowed may not have this alignment. */
    if (request->alignment && run->cell_size % request->alignment) *run = (tn_cell_run){0};
    return run;
}

static void offer(tn_cell_space *space, tn_region *region) {
    region->next = space->available[region->size_class];
    space->available[region->size_class] = region;
}

size_t tn_cells_give_back(tn_cell_space *space, tn_cell_allocator *allocator) {
    size_t unused = 0;
    for (tn_cell_run *run = allocator->runs; run < allocator->runs + TN_SIZE_CLASSES; run++) {
        if (run->region) offer(space, run->region);
        unused += run->end - run->cursor;
        *run = (tn_cell_run){0};
    }
    memset(allocator->demand, 0, sizeof allocator->demand);
    return unused;
}

void tn_cells_offer(const tn_memory *memory, tn_cell_space *space, tn_region *region) {
    if (region->kind == TN_REGION_CELLS && region->live_bytes &&
        region->live_bytes + cell_size_of(region->size_class) <= TN_REGION_SIZE &&
        !tn_region_stays_shared(memory, region, region->live_bytes))
        offer(space, region);
}

size_t tn_cells_taken(const tn_memory *memory, const tn_region *region) {
    const uint64_t *marks = tn_region_bits(memory, memory->marks, region);
    size_t survivors = 0;
    for (size_t i = 0; i < TN_BITMAP_WORDS; i++)
        if (marks[i]) survivors += (size_t)__builtin_popcountl(marks[i]);
    return survivors * cell_size_of(region->size_class);
}
