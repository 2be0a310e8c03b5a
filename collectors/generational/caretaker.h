/* The first worker's duty in a program that has gone quiet: to give its memory back.
 *
 * It returns free regions to the OS. When the pacer wants a pause and none comes, it asks for one
 * at the next safepoint; or, while all threads are in blocking regions, makes it itself. */
#ifndef TN_CARETAKER_H
#define TN_CARETAKER_H

#include "common/workers/workers.h"
#include "pacer/plan.h"

typedef struct tn_caretaker {
    tn_duty duty;
    tn_workers *workers;
    uint64_t trim_ns, pause_ns; /* when each is due; atomic */
    uint64_t retry_ns;          /* how long until it asks for that pause again; atomic */
    /* With the world stopped: whether a collection could call one of the embedder's functions. */
    bool (*may_call_back)(tn_heap *heap);
} tn_caretaker;

void tn_caretaker_init(tn_caretaker *caretaker, tn_workers *workers,
                       bool (*may_call_back)(tn_heap *heap));
/* At the end of each pause. */
void tn_caretaker_follow(tn_caretaker *caretaker, const tn_plan *plan);

#endif
