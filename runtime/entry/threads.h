/* Attaching and detaching threads. */
#ifndef TN_THREADS_H
#define TN_THREADS_H

#include "runtime/heap/heap.h"

bool tn_threads_init(tn_heap *heap);
void tn_threads_destroy(tn_heap *heap);

/* Removes and frees a thread that is not running. The world's lock is held, between pauses. */
void tn_thread_remove(tn_mutator *mutator);

#endif
