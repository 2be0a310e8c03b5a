/* Allocation that remembers its order.
 *
 * A thread takes a queue of holes at a time, and bumps through them with the inline path. What it
 * has made is listed when it comes back for more, or before it makes an object elsewhere. So the
 * order is exact within each thread, and between threads it is right to within a queue.
 *
 * Any stop of the world takes the queues back, and most of their holes are then lost until the next
 * collection. So a thread starts again with one small hole, and doubles its queue at each return.
 */
#ifndef TN_ONEPASS_SPACE_H
#define TN_ONEPASS_SPACE_H

#include "collectors/onepass/ages.h"
#include "common/spaces/immobile.h"

#define TN_HOLES_PER_QUEUE 64

/* Guarded by the world's lock. */
typedef struct tn_aged_space {
    tn_immobile_space immobile;
    tn_ages ages;
    size_t budget, allocated; /* bytes, between two collections */
} tn_aged_space;

/* A thread's own, at mutator->local. */
typedef struct tn_hole_queue {
    tn_hole holes[TN_HOLES_PER_QUEUE];
    uintptr_t unlisted[TN_HOLES_PER_QUEUE]; /* in each, where the objects not yet listed begin */
    unsigned doublings;                     /* of its size, since the last stop */
} tn_hole_queue;

/* As tn_collector's `allocate` and `retire`. */
void *tn_aged_allocate(tn_aged_space *space, tn_mutator *mutator, const tn_request *request);
void tn_aged_retire(tn_aged_space *space, tn_mutator *mutator);

#endif
