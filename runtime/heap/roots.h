/* Enumerating the precise roots. The world must be stopped. A slot may be reported twice. */
#ifndef TN_ROOTS_H
#define TN_ROOTS_H

#include "runtime/heap/heap.h"

/* Each returns the number of slots that it reported. */
size_t tn_each_frame_root(tn_heap *heap, tn_slot_fn visit, void *context);
size_t tn_each_registered_root(tn_heap *heap, tn_slot_fn visit, void *context);

bool tn_has_root_scanners(const tn_heap *heap);

/* Stops the program if the thread's innermost frame lies just below `entry`, the frame address
 * of a public call that may collect. */
void tn_check_frames_are_live(tn_mutator *mutator, const char *call, const void *entry);

/* Adds a zeroed root stack to the heap, or removes one. These need the world's lock instead. */
bool tn_root_stack_init(tn_heap *heap, tn_root_stack *stack, uintptr_t c_stack_top);
void tn_root_stack_finish(tn_heap *heap, tn_root_stack *stack);

void tn_roots_destroy(tn_heap *heap);

#endif
