/* Small objects of any size that never move. They have regions of their own, so that they keep no
 * others from being compacted, and fill the holes in those. */
#ifndef TN_IMMOBILE_H
#define TN_IMMOBILE_H

#include "common/spaces/holes.h"
#include "common/spaces/large.h"

/* Guarded by the world's lock. */
typedef struct tn_immobile_space {
    tn_holes holes;
    tn_hole_finder finder;
    tn_hole hole;
} tn_immobile_space;

static inline bool tn_is_small_and_immobile(const tn_heap *heap, const tn_request *request) {
    return request->alignment && !tn_wants_own_pages(heap, request);
}

/* A zeroed object, or NULL. */
void *tn_immobile_allocate(tn_memory *memory, tn_immobile_space *space, const tn_request *request);

/* Free space for the request, of up to `most` bytes, or an empty hole. Entering what it makes there
 * in `starts` is up to the caller. Unless it is `needed`, only the holes that are near will do. */
tn_hole tn_immobile_claim(tn_memory *memory, tn_immobile_space *space, const tn_request *request,
                          size_t most, bool needed);
/* Takes back the unused end of a claim. Returns false if it is lost until the next marking. */
bool tn_immobile_give_back(tn_immobile_space *space, tn_hole rest);

/* The rest are for pauses. Before a marking that goes on beside allocation: */
void tn_immobile_close(tn_immobile_space *space);
/* Before any other, and before regions are offered again. */
void tn_immobile_clear(tn_immobile_space *space);
/* Adds a region that a marking has just measured, if it is one of this space's. */
void tn_immobile_offer(tn_memory *memory, tn_immobile_space *space, tn_region *region);

#endif
