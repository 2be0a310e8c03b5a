/* Attaching and detaching threads. */
#ifndef TN_THREADS_H
#define TN_THREADS_H

#include "runtime/heap/heap.h"

bool tn_threads_init(tn_heap *heap);
void tn_threads_destroy(tn_heap *heap);

/* How long the end of a heap or of the process waits for other threads. */
#define TN_EXIT_PATIENCE_NS ((uint64_t)1000000000)

/* Before a heap's destruction, which a key destructor may bring about: lets the threads that are
 * exiting leave, and returns how many are still attached. */
size_t tn_threads_see_off(tn_heap *heap);

/* Removes and frees a thread that is not running. The world's lock is held, between pauses. */
void tn_thread_remove(tn_mutator *mutator);
/* Attaches a worker, to collect for threads that are asleep. Returns NULL unless they all are. */
tn_mutator *tn_attach_stand_in(tn_heap *heap);

#endif
