/* Conservative scanning of C stacks and registers. */
#ifndef TN_CONSERVATIVE_H
#define TN_CONSERVATIVE_H

#include "runtime/heap/heap.h"

/* Records the calling thread's registers and stack pointer in `stack`, unless that is NULL. */
void tn_c_stack_capture(tn_c_stack *stack);

typedef void (*tn_found_fn)(void *context, void *object);

/* Reports each object that a stack word may point into or just past, perhaps many times. `wanted`
 * holds region flags: unless it is 0, regions with none of them are skipped. Call it in a pause,
 * before anything has moved. Returns the number of words read. */
size_t tn_each_ambiguous_root(tn_heap *heap, unsigned wanted, tn_found_fn found, void *context);

#endif
