/* Conservative scanning of C stacks and registers. */
#ifndef TN_CONSERVATIVE_H
#define TN_CONSERVATIVE_H

#include "runtime/heap/heap.h"

/* NULL when memory runs out. */
tn_c_stack *tn_c_stack_new(tn_memory *memory, uintptr_t top);
/* This and the next two accept NULL. */
void tn_c_stack_free(tn_memory *memory, tn_c_stack *stack);

/* Records the calling thread's registers and stack pointer, for a thread that will stay inside the
 * present call into the library. */
void tn_c_stack_capture(tn_c_stack *stack);
/* The same for one that goes back to the program. Its callers may return too, and overwrite the
 * registers that they had saved in their frames. So this copies up to 64 KiB of those. */
void tn_c_stack_capture_with_callers(tn_memory *memory, tn_c_stack *stack);
/* Whether a thread that is now at `frame` has returned from frames that were not copied. */
static inline bool tn_c_stack_has_outrun_copy(const tn_c_stack *stack, const void *frame) {
    return (uintptr_t)frame > stack->pointer + stack->saved_count * TN_WORD &&
           (uintptr_t)frame < stack->top;
}

typedef void (*tn_found_fn)(void *context, void *object);

/* Reports each object that a stack word may point into or just past, perhaps many times. `wanted`
 * holds region flags: unless it is 0, regions with none of them are skipped. Call it in a pause,
 * before anything has moved. Returns the number of words read. */
size_t tn_each_ambiguous_root(tn_heap *heap, unsigned wanted, tn_found_fn found, void *context);
/* The same for a minor collection, before it finishes a scan of TN_CHANGED_ROOTS. */
size_t tn_each_changed_ambiguous_root(tn_heap *heap, tn_found_fn found, void *context);

#endif
