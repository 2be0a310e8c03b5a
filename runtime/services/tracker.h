/* How a diagnostic follows chosen objects through collections, without keeping them alive or in
 * place. As with finalizers, an object is `recent` while it may be young or in a candidate region,
 * and a minor collection looks at no other. Everything here happens in pauses. */
#ifndef TN_TRACKER_H
#define TN_TRACKER_H

#include "runtime/services/finalizers.h"

#define TN_TRACKER_FILTER_BITS 65536

typedef struct tn_tracker {
    /* The trace has ended, and objects that it has not reached are dead. */
    void (*judge)(struct tn_tracker *tracker, tn_tracer *tracer, tn_scope scope);
    /* `update` gives each object its new address. */
    void (*move)(struct tn_tracker *tracker, tn_slot_fn update, void *context);
    void (*unsettle)(struct tn_tracker *tracker);
    /* Hears of objects that are freed without a trace, if they pass the filter. */
    void (*freed)(struct tn_tracker *tracker, const void *object);
    uint64_t filter[TN_TRACKER_FILTER_BITS / 64];
} tn_tracker;

TN_HOT size_t tn_tracker_filter_bit(const void *object) {
    return (uintptr_t)object / 16 % TN_TRACKER_FILTER_BITS;
}

static inline void tn_tracked_judge(tn_tracer *tracer, tn_scope scope) {
    tn_tracker *tracker = tracer->heap->tracker;
    if (tracker) tracker->judge(tracker, tracer, scope);
}

static inline void tn_tracked_move(tn_heap *heap, tn_slot_fn update, void *context) {
    if (heap->tracker) heap->tracker->move(heap->tracker, update, context);
}

/* After old objects have become young, or candidates. */
static inline void tn_tracked_unsettle(tn_heap *heap) {
    if (heap->tracker) heap->tracker->unsettle(heap->tracker);
}

/* For any object, tracked or not. */
TN_HOT void tn_tracked_freed(tn_tracker *tracker, const void *object) {
    if (TN_LIKELY(!tracker)) return;
    size_t bit = tn_tracker_filter_bit(object);
    if (TN_UNLIKELY(tracker->filter[bit / 64] >> bit % 64 & 1)) tracker->freed(tracker, object);
}

#endif
