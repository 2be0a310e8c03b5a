/* The memory of reference-counted objects: one block from jemalloc, or from libc, for each. */
#ifndef TN_BLOCKS_H
#define TN_BLOCKS_H

#include "collectors/refcount/counts.h"
#include "runtime/heap/collector.h"

void *tn_block_allocate(tn_mutator *mutator, const tn_request *request);
/* In a pause. */
void tn_block_free(tn_refcount *counts, void *object);
void tn_blocks_free_spares(tn_refcount_thread *thread);
/* Gives back to the ledger what the pause has freed, or what a thread has not used. */
void tn_blocks_refund(tn_refcount *counts, size_t *bytes);

#endif
