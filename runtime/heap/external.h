/* Memory that objects keep alive without being in them: what the embedder declares, and the entries
 * of finalizers and run-time layouts. Only a collection can lead to its release, so its growth
 * counts toward the next one. */
#ifndef TN_EXTERNAL_H
#define TN_EXTERNAL_H

#include "runtime/heap/heap.h"

/* Zeroed memory for a handle, a pin or the like. Those calls never collect, so after a NULL the
 * next safepoint does, fully. The world's lock may be held. */
void *tn_bookkeeping_alloc(tn_mutator *mutator, size_t size);

/* A cell from the thread's cache of a pool that the world's lock guards, on the same terms. */
void *tn_cell_after_refill(tn_mutator *mutator, tn_cell_pool *pool, tn_cell_cache *cache);
TN_HOT void *tn_cell_new(tn_mutator *mutator, tn_cell_pool *pool, tn_cell_cache *cache) {
    void *cell = tn_cell_from_cache(cache);
    return TN_LIKELY(cell) ? cell : tn_cell_after_refill(mutator, pool, cache);
}
void tn_cell_cache_empty(tn_mutator *mutator, tn_cell_cache *cache);
TN_HOT void tn_cell_free(tn_mutator *mutator, tn_cell_pool *pool, tn_cell_cache *cache,
                         void *cell) {
    if (TN_UNLIKELY(tn_cell_to_cache(pool, cache, cell))) tn_cell_cache_empty(mutator, cache);
}
/* Makes `*table` a zeroed block unless it is one already, and has `init` prepare it. */
void *tn_bookkeeping_once(tn_mutator *mutator, void **table, size_t size,
                          void (*init)(tn_heap *heap, void *table));

void tn_external_grow(tn_mutator *mutator, size_t bytes);
void tn_external_shrink(tn_heap *heap, size_t bytes);
/* Starts a new interval: at creation, and after each pause. */
void tn_external_renew(tn_heap *heap);

/* How much of the headroom before the next major collection it has taken, leaving out `disregarded`
 * bytes. */
size_t tn_external_growth(const tn_heap *heap, size_t disregarded);

#endif
