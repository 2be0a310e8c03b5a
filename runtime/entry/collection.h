/* Running one collection: the steps around the collector's own. */
#ifndef TN_COLLECTION_H
#define TN_COLLECTION_H

#include "runtime/heap/collector.h"

typedef struct tn_order {
    tn_goal goal;
    const char *cause;
    uint64_t time_limit_ns;    /* for TN_GOAL_IDLE */
    const tn_request *request; /* to allocate before the other threads resume, or NULL */
    bool yields;               /* another thread's collection will do instead */
} tn_order;

typedef enum tn_result { TN_COLLECTED, TN_YIELDED, TN_FORBIDDEN } tn_result;

typedef struct tn_outcome {
    tn_result result;
    void *object;
    bool work_left;
} tn_outcome;

tn_outcome tn_run_collection(tn_mutator *mutator, tn_order order);

#endif
