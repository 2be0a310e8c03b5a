/* The list of the process's heaps. Heaps share it only because fork,
 * exit and signals happen to the whole process. */
#ifndef TN_PROCESS_H
#define TN_PROCESS_H

#include "runtime/heap/heap.h"

/* Adds a heap that is ready for use, or removes one. */
void tn_process_add_heap(tn_heap *heap);
void tn_process_remove_heap(tn_heap *heap);
unsigned tn_process_next_heap_number(void);

/* Taken before any heap's lock. */
void tn_process_lock(void);
/* Returns false, without the lock, if the deadline passes first. */
bool tn_process_lock_by(uint64_t deadline_ns);
void tn_process_unlock(void);
/* The list goes on through `next_in_process`. Needs the lock, except in a fault handler, which has
 * to do without. */
tn_heap *tn_process_first_heap(void);

/* The calling thread's flag that says it cannot go on until any fork in progress is over. A fork
 * takes such a thread to be at rest on every heap. */
bool *tn_process_waiting_flag(void);

#endif
