/* The beginning and the end that every trace shares. */
#include "runtime/services/tracing.h"
#include "runtime/heap/root_scan.h"

size_t tn_each_unwatched_root(tn_heap *heap, tn_slot_fn visit, void *context) {
    tn_root_scan scan;
    tn_root_scan_begin(&scan, heap, TN_ALL_ROOTS);
    return tn_root_scan_finish(&scan, visit, context) +
           tn_each_queued_finalizer(heap, TN_WHOLE_HEAP, visit, context);
}

void tn_unsettle_everything(tn_heap *heap) {
    tn_roots_unsettle(heap);
    tn_finalizers_unsettle(heap);
    tn_tracked_unsettle(heap);
}

void tn_trace_to_end(tn_tracer *tracer, void (*drain)(tn_tracer *tracer), tn_scope scope) {
    drain(tracer);
    tn_weak_clear_waiting(tracer);
    if (tn_finalizers_doom_dead(tracer, scope)) {
        drain(tracer);
        tn_weak_clear_waiting(tracer);
        tn_finalizers_end_trace(tracer, scope, true);
    }
    tn_tracked_judge(tracer, scope);
}
