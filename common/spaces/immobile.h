/* Small objects that never move, in a mode whose others do. They live in cells, and their bytes
 * come out of the bump space's budget. */
#ifndef TN_IMMOBILE_H
#define TN_IMMOBILE_H

#include "common/spaces/bump.h"
#include "common/spaces/cells.h"
#include "runtime/heap/world.h"

/* Guarded by the world's lock. */
typedef struct tn_immobile_space {
    tn_cell_space cells;
    tn_cell_allocator allocator;
} tn_immobile_space;

static inline bool tn_belongs_in_cells(const tn_heap *heap, const tn_request *request) {
    return request->alignment && !tn_wants_own_regions(heap, request);
}

static inline void *tn_immobile_allocate(tn_immobile_space *space, tn_bump_space *bump,
                                         tn_mutator *mutator, const tn_request *request) {
    tn_heap *heap = mutator->heap;
    tn_world_lock(heap);
    void *object = tn_bump_spend(bump, request, tn_padded_size(request))
                       ? tn_cells_allocate(&heap->memory, &space->cells, &space->allocator, request)
                       : NULL;
    if (object) TN_STORE(mutator->allocated, mutator->allocated + request->size);
    tn_world_unlock(heap);
    return object;
}

/* A marking takes all the regions away, and offers those with room again at its end. */
static inline void tn_immobile_forget_regions(tn_immobile_space *space) {
    *space = (tn_immobile_space){0};
}

#endif
