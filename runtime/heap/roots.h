/* Enumerating the precise roots. The world must be stopped. A slot may be reported twice. */
#ifndef TN_ROOTS_H
#define TN_ROOTS_H

#include "runtime/heap/heap.h"

/* Each returns the number of slots that it reported. */
size_t tn_each_frame_root(tn_heap *heap, tn_slot_fn visit, void *context);
size_t tn_each_registered_root(tn_heap *heap, tn_slot_fn visit, void *context);

void tn_root_stack_link(tn_heap *heap, tn_root_stack *stack);
void tn_root_stack_unlink(tn_root_stack *stack);
void tn_roots_destroy(tn_heap *heap);

#endif
