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
    /* For a stand-in, which collects only while all other threads are in blocking regions and this
     * says no. */
    bool (*is_unwelcome)(tn_heap *heap);
} tn_order;

typedef enum tn_result { TN_COLLECTED, TN_YIELDED, TN_FORBIDDEN } tn_result;

typedef struct tn_outcome {
    tn_result result;
    void *object;
    bool work_left;
} tn_outcome;

tn_outcome tn_run_collection(tn_mutator *mutator, tn_order order);

#endif
