/* Finalizers. An entry is `recent` while its object may be young, then `settled`, `doomed` once a
 * trace has found the object unreachable, and `queued` when that trace has ended. Only queued
 * entries are roots, and only they can run. */
#ifndef TN_FINALIZERS_H
#define TN_FINALIZERS_H

#include "runtime/services/weak.h"

typedef enum tn_scope { TN_RECENT_ONLY, TN_WHOLE_HEAP } tn_scope;

/* Dooms the entries whose objects have not survived, and keeps those objects. Returns whether there
 * were any; the trace must then go on. */
bool tn_finalizers_doom_dead(tn_tracer *tracer, tn_scope scope);
/* When the trace ends, queues the doomed entries; if it is given up, leaves them to the next. */
void tn_finalizers_end_trace(tn_tracer *tracer, tn_scope scope, bool complete);
/* After a pause has changed which objects are young. */
void tn_finalizers_sort_by_age(tn_heap *heap, tn_scope scope);

size_t tn_each_queued_finalizer(tn_heap *heap, tn_slot_fn visit, void *context);
/* The doomed ones too. */
size_t tn_each_settled_finalizer(tn_heap *heap, tn_slot_fn visit, void *context);
size_t tn_each_recent_finalizer(tn_heap *heap, tn_slot_fn visit, void *context);

/* How many entries there are, and how many have ever been queued. */
size_t tn_finalizers_count(const tn_heap *heap);
uint64_t tn_finalizers_queued_total(const tn_heap *heap);

/* Runs one queued finalizer. Returns false if there is none. */
bool tn_finalizers_run_one(tn_mutator *mutator);
/* Runs every finalizer, reachable or not, and those that they set. */
void tn_finalizers_run_all(tn_mutator *mutator);
void tn_finalizers_destroy(tn_heap *heap);

#endif
