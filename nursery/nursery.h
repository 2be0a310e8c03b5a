/* Bump allocation. Threads get buffers cut from young regions, until a budget is spent.
 *
 * A young region in which a collection had to leave a few objects stays young, and buffers are cut
 * from the holes between them. So pinning costs the pinned bytes, not their regions. */
#ifndef TN_NURSERY_H
#define TN_NURSERY_H

#include "oldgen/large.h"

/* The free space that buffers are being cut from. A zero word at `cursor` ends the run before it.
 */
typedef struct tn_hole {
    tn_region *region;
    uintptr_t cursor, end;
} tn_hole;

/* Guarded by the world's lock. */
typedef struct tn_nursery {
    tn_heap *heap;
    size_t budget, allocated; /* bytes, between two collections */
    size_t held;              /* bytes of young regions */
    size_t surviving;         /* bytes in them that the last collection left young */
    tn_region *regions;       /* young ones, large objects' included */
    tn_region *with_holes;    /* more young ones, whose holes are untouched */
    tn_hole fresh, reused;
} tn_nursery;

/* Whether the request may have `bytes` of the budget. It takes them if so. */
bool tn_nursery_spend(tn_nursery *nursery, const tn_request *request, size_t bytes);

/* Gives the thread a new buffer and allocates from it, or makes a large young object. */
void *tn_nursery_allocate(tn_nursery *nursery, tn_mutator *mutator, const tn_request *request);
void tn_nursery_retire(tn_nursery *nursery, tn_mutator *mutator);

/* The rest are for pauses. */
/* Empties the nursery, and returns a list of what were its regions. They keep their flags. */
tn_region *tn_nursery_take_regions(tn_nursery *nursery);
/* Adds a young region that survivors are copied into. */
void tn_nursery_add_region(tn_nursery *nursery, tn_region *region);
/* Makes an exact region young, to allocate between its objects. */
void tn_nursery_add_holes(tn_nursery *nursery, tn_region *region);
/* Calls `visit` for each young object. */
void tn_nursery_each_object(tn_nursery *nursery, void (*visit)(void *context, void *object),
                            void *context);

/* Regions with more than this in them are not worth allocating in. */
#define TN_MOSTLY_HOLES (TN_REGION_SIZE / 4)

#endif
