/* Bump allocation. Threads get buffers cut from young regions, until a budget is spent.
 *
 * A young region in which a collection had to leave a few objects stays young, and buffers are cut
 * from the holes between them. So pinning costs the pinned bytes, not their regions. */
#ifndef TN_BUMP_H
#define TN_BUMP_H

#include "common/spaces/immobile.h"

/* The free space that buffers are being cut from. A zero word at `cursor` ends the run before it.
 */
typedef struct tn_young_hole {
    tn_region *region;
    uintptr_t cursor, end;
} tn_young_hole;

/* Guarded by the world's lock. */
typedef struct tn_bump_space {
    tn_heap *heap;
    size_t budget, allocated; /* bytes, between two collections */
    size_t skipped;        /* the part of `allocated` that is ends of regions, too short to use */
    size_t held;           /* bytes of young regions */
    size_t surviving;      /* bytes in them that the last collection left young */
    tn_region *regions;    /* young ones, large objects' included */
    tn_region *with_holes; /* more young ones, whose holes are untouched */
    tn_young_hole fresh, reused;
} tn_bump_space;

/* Whether the request may have `bytes` of the budget. It takes them if so. */
bool tn_bump_spend(tn_bump_space *space, const tn_request *request, size_t bytes);

/* Gives the thread a new buffer and allocates from it, or makes a large young object. */
void *tn_bump_allocate(tn_bump_space *space, tn_mutator *mutator, const tn_request *request);
/* Where a small object can go without a new buffer, or 0. It needs the lock. */
uintptr_t tn_bump_place_apart(tn_bump_space *space, const tn_request *request);
/* Makes a small object in `immobile`, out of this space's budget. */
void *tn_bump_allocate_immobile(tn_bump_space *space, tn_immobile_space *immobile,
                                tn_mutator *mutator, const tn_request *request);
void tn_bump_retire(tn_bump_space *space, tn_mutator *mutator);

/* For tn_collector. */
bool tn_bump_may_walk_to(tn_mutator *mutator, uintptr_t pointer);
bool tn_bump_resize(tn_bump_space *space, tn_mutator *mutator, void *object, size_t size);

/* The rest are for pauses. */
/* Empties the space, and returns a list of what were its regions. They keep their flags. */
tn_region *tn_bump_take_regions(tn_bump_space *space);
/* Adds a young region that survivors are copied into. */
void tn_bump_add_region(tn_bump_space *space, tn_region *region);
/* Whether a young region in which objects were kept is worth allocating in again. */
bool tn_bump_wants_holes(const tn_region *region);
/* Makes an exact region young, to allocate between its objects. */
void tn_bump_add_holes(tn_bump_space *space, tn_region *region);
/* Calls `visit` for each young object. */
void tn_bump_each_object(tn_bump_space *space, void (*visit)(void *context, void *object),
                         void *context);

#endif
