/* Root stacks and registered sources of roots. root_scan.h enumerates them. */
#ifndef TN_ROOTS_H
#define TN_ROOTS_H

#include "runtime/heap/heap.h"

struct tn_root_source {
    tn_root_group group;
    tn_scan_fn scan;            /* if set, it and `data` replace the range */
    const tn_word *begin, *end; /* the variables that hold the range's bounds */
    union {
        void *data;
        uintptr_t fixed_bounds[2];
    };
};

static inline tn_root_source *tn_source_of(tn_root_group *group) { return (tn_root_source *)group; }
static inline tn_root_stack *tn_stack_of(tn_root_group *group) { return (tn_root_stack *)group; }

static inline tn_frame *tn_frames_of(const tn_root_stack *stack) {
    return stack->user ? stack->user->thread.roots : stack->frames;
}

/* The roots are unknown from here on, so nothing is safe. */
_Noreturn void tn_stop_at_broken_chain(tn_heap *heap, const char *where, const char *fault);
/* Stops the program if the thread's innermost frame lies just below `entry`, the frame address
 * of a public call that may collect. */
void tn_check_frames_are_live(tn_mutator *mutator, const char *call, const void *entry);

/* These need the world's lock, or the world stopped. */
bool tn_has_root_scanners(const tn_heap *heap);
/* Adds a zeroed root stack to the heap, or removes one. */
bool tn_root_stack_init(tn_heap *heap, tn_root_stack *stack, uintptr_t c_stack_top);
void tn_root_stack_finish(tn_heap *heap, tn_root_stack *stack);

void tn_roots_destroy(tn_heap *heap);

#endif
