/* Segregated size classes.
 *
 * A region is cut into cells of one size, and a cell is free if `starts` has no bit in it. The
 * allocator finds runs of free cells in that bitmap as it goes, so sweeping is lazy and never
 * touches a dead object. */
#ifndef TN_CELLS_H
#define TN_CELLS_H

#include "common/spaces/large.h"

/* Steps of 8 bytes up to 128, then four per doubling up to TN_SMALL_MAX. */
#define TN_SIZE_CLASSES 48

/* The regions that may have free cells and that no allocator is using. */
typedef struct tn_cell_space {
    tn_region *available[TN_SIZE_CLASSES];
} tn_cell_space;

/* Zeroed cells, ready to hand out, in a region that this run's allocator has to itself. */
typedef struct tn_cell_run {
    uintptr_t cursor, end;
    size_t cell_size;
    tn_region *region;
} tn_cell_run;

typedef struct tn_cell_allocator {
    tn_cell_run runs[TN_SIZE_CLASSES];
    uint32_t demand[TN_SIZE_CLASSES]; /* bytes asked for without a region, since the last pause */
} tn_cell_allocator;

TN_HOT unsigned tn_size_class(size_t size) {
    if (TN_LIKELY(size <= 128)) return (unsigned)(size - 1) / 8;
    unsigned shift = 61 - (unsigned)__builtin_clzl(size - 1);
    return 4 * shift - 8 + (unsigned)((size - 1) >> shift);
}

/* The run of the smallest class whose cells are large enough and aligned enough. */
tn_cell_run *tn_cell_run_for(tn_cell_allocator *allocator, const tn_request *request);

/* Makes an object at `padding` bytes into the run's next cell, which must exist. */
TN_HOT void *tn_cell_take(tn_memory *memory, tn_cell_run *run, const tn_request *request,
                          size_t padding) {
    void *object = tn_object_format(run->cursor + padding, request->layout, request->length);
    run->cursor += run->cell_size;
    tn_bit_set(memory->starts, tn_bit_of(memory, object));
    return object;
}

/* Moves on to the next free cells of the run's own region. Returns their bytes, or 0. */
size_t tn_cell_run_advance(tn_memory *memory, tn_cell_run *run);
/* Gives the run another region of its class, or else a free one if it `may_grow`. The space must be
 * locked. */
bool tn_cell_run_restock(tn_memory *memory, tn_cell_space *space, tn_cell_run *run,
                         unsigned size_class, bool may_grow);
/* The same for a region with larger cells, as a last resort. */
bool tn_cell_run_borrow(tn_memory *memory, tn_cell_space *space, tn_cell_run *run,
                        unsigned size_class, size_t alignment);

/* Returns the allocator's regions to the space, and says how many bytes its runs had left. */
size_t tn_cells_give_back(tn_cell_space *space, tn_cell_allocator *allocator);
/* Adds a region that a marking has just measured, if it is one of cells. */
void tn_cells_offer(const tn_memory *memory, tn_cell_space *space, tn_region *region);
/* The bytes of the cells that survivors have, in a region that a marking has just measured. */
size_t tn_cells_taken(const tn_memory *memory, const tn_region *region);

#endif
