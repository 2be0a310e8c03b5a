/* Memory that objects keep alive without being in them: what the embedder declares, and the entries
 * of finalizers and run-time layouts. Only a collection can lead to its release, so its growth
 * counts toward the next one. */
#ifndef TN_EXTERNAL_H
#define TN_EXTERNAL_H

#include "runtime/heap/heap.h"

void tn_external_grow(tn_mutator *mutator, size_t bytes);
void tn_external_shrink(tn_heap *heap, size_t bytes);
/* Starts a new interval: at creation, and after each pause. */
void tn_external_renew(tn_heap *heap);

/* How much of the headroom before the next major collection it has taken, leaving out `disregarded`
 * bytes. */
size_t tn_external_growth(const tn_heap *heap, size_t disregarded);

#endif
