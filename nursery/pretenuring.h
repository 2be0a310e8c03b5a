/* Allocating in the holes of old regions, while the nursery would be promoted in place anyway.
 *
 * A thread's buffers are then holes. Its objects are not young, so no reference to them is
 * recorded; and not watched, so stores into them are plain. The next pause promotes them, before
 * anything else looks at the heap. Until then they are in no table, but for the stretches that they
 * fill. */
#ifndef TN_PRETENURING_H
#define TN_PRETENURING_H

#include "nursery/promotion.h"

/* Guarded by the world's lock. */
typedef struct tn_pretenuring {
    bool is_on;             /* changes only in pauses */
    bool is_unwanted;       /* the next stop of the world turns it off */
    tn_bump_space *nursery; /* whose budget it spends */
    tn_holes *holes;
    tn_bag stretches; /* that threads have handed over */
    size_t allocated; /* the part of the nursery's count that went here */
    size_t entered;   /* what that was when the tables were last brought up to date */
} tn_pretenuring;

#define TN_QUEUED_HOLES 64

/* A thread's own part. All zeros at first. */
typedef struct tn_pretenurer {
    size_t count;
    tn_hole queue[TN_QUEUED_HOLES];
    uintptr_t starts[TN_QUEUED_HOLES]; /* where the cursors began */
    uintptr_t stuck_at; /* the cursor, while so many objects were placed apart from the queue */
    unsigned placed_apart;
    tn_bag stretches;
    tn_packet *spare; /* so that closing the queue needs no memory */
    tn_hole_finder finder;
} tn_pretenurer;

/* Allocates a small object in a hole if it can, and otherwise in the nursery. */
void *tn_pretenure(tn_pretenuring *shared, tn_pretenurer *own, tn_mutator *mutator,
                   const tn_request *request);
/* Comes before tn_bump_retire. */
void tn_pretenurer_retire(tn_pretenuring *shared, tn_pretenurer *own, tn_mutator *mutator);

/* The rest need the world stopped. */
void tn_pretenuring_each_object(tn_pretenuring *shared, void (*visit)(void *context, void *object),
                                void *context);
/* Puts the new objects into their regions' tables, for whoever looks without collecting. */
void tn_pretenuring_enter(tn_pretenuring *shared);
/* Makes them old, and records their slots with any `recorder`. Returns their bytes. */
size_t tn_pretenuring_promote(tn_pretenuring *shared, tn_recorder *recorder);

#endif
