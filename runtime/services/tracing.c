/* The beginning and the end that every trace shares. */
#include "runtime/services/tracing.h"
#include "runtime/heap/roots.h"

size_t tn_each_unwatched_root(tn_heap *heap, tn_slot_fn visit, void *context) {
    size_t count = tn_each_frame_root(heap, visit, context);
    count += tn_each_registered_root(heap, visit, context);
    return count + tn_each_queued_finalizer(heap, visit, context);
}

void tn_trace_to_end(tn_tracer *tracer, void (*drain)(tn_tracer *tracer), tn_scope scope) {
    drain(tracer);
    tn_weak_clear_waiting(tracer);
    if (!tn_finalizers_doom_dead(tracer, scope)) return;
    drain(tracer);
    tn_weak_clear_waiting(tracer);
    tn_finalizers_end_trace(tracer, scope, true);
}
