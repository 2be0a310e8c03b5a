/* Finalizers. An entry is `set`, then `doomed` once a trace has found its object unreachable, and
 * `queued` when that trace has ended. Only queued entries are roots, and only they can run.
 *
 * Entries are kept in blocks. A block is `recent` while one of its objects may be young or in a
 * candidate region, and a minor collection looks at no other. */
#ifndef TN_FINALIZERS_H
#define TN_FINALIZERS_H

#include "runtime/services/weak.h"

typedef enum tn_scope { TN_RECENT_ONLY, TN_WHOLE_HEAP } tn_scope;

/* Dooms the entries whose objects have not survived, and keeps those objects. Returns whether there
 * were any; the trace must then go on. */
bool tn_finalizers_doom_dead(tn_tracer *tracer, tn_scope scope);
/* When the trace ends, queues the doomed entries; if it is given up, leaves them to the next. */
void tn_finalizers_end_trace(tn_tracer *tracer, tn_scope scope, bool complete);
/* After a minor collection. */
void tn_finalizers_settle(tn_heap *heap);
/* After old objects have become young, or candidates. */
void tn_finalizers_unsettle(tn_heap *heap);

/* `visit` may move the objects. */
size_t tn_each_queued_finalizer(tn_heap *heap, tn_scope scope, tn_slot_fn visit, void *context);
size_t tn_each_unqueued_finalizer(tn_heap *heap, tn_slot_fn visit, void *context);

/* How many entries there are, while none is being set; and how many have ever been queued. */
size_t tn_finalizers_count(const tn_heap *heap);
uint64_t tn_finalizers_queued_total(const tn_heap *heap);

/* Runs one queued finalizer. Returns false if there is none. */
bool tn_finalizers_run_one(tn_mutator *mutator);
/* Runs every finalizer, reachable or not, and those that they set. */
void tn_finalizers_run_all(tn_mutator *mutator);
/* In a pause: frees what is unused, or unless `fully`, does so if that is most of it. */
void tn_finalizers_shrink(tn_heap *heap, bool fully);
void tn_finalizers_destroy(tn_heap *heap);

#endif
