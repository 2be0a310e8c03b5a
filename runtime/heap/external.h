/* Memory that objects keep alive without being in them: what the embedder declares, and the entries
 * of finalizers and run-time layouts. Only a collection can lead to its release, so its growth
 * counts toward the next one. */
#ifndef TN_EXTERNAL_H
#define TN_EXTERNAL_H

#include "runtime/heap/heap.h"

/* Zeroed memory for a handle, a pin or the like. Those calls never collect, so after a NULL the
 * next safepoint does, fully. The world's lock may be held. */
void *tn_bookkeeping_alloc(tn_mutator *mutator, size_t size);

void tn_external_grow(tn_mutator *mutator, size_t bytes);
void tn_external_shrink(tn_heap *heap, size_t bytes);
/* Starts a new interval: at creation, and after each pause. */
void tn_external_renew(tn_heap *heap);

/* How much of the headroom before the next major collection it has taken, leaving out `disregarded`
 * bytes. */
size_t tn_external_growth(const tn_heap *heap, size_t disregarded);

#endif
