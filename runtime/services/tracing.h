/* The beginning and the end that every trace shares. */
#ifndef TN_TRACING_H
#define TN_TRACING_H

#include "runtime/services/tracker.h"
#include "runtime/services/weak_slots.h"

/* The roots that change without a barrier: frames, registered roots and queued finalizers. Handles
 * and ambiguous roots are the others. Returns the number of slots. */
size_t tn_each_unwatched_root(tn_heap *heap, tn_slot_fn visit, void *context);

/* After old objects have become young, or candidates: the next minor collection skips nothing. */
void tn_unsettle_everything(tn_heap *heap);

/* Ends a trace within one pause. `drain` traces until nothing is left, ready ephemerons included.
 * Weak references are cleared before finalizers bring objects back. */
void tn_trace_to_end(tn_tracer *tracer, void (*drain)(tn_tracer *tracer), tn_scope scope);

#endif
