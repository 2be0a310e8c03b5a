/* A thread's queue of allocation buffers, for a collector whose buffers may be tiny.
 *
 * Moving on to the next must be a few instructions, with no lock or atomic exchange. Any more keeps
 * the processor from overlapping the program's own cache misses, which can double its time. */
#ifndef TN_BUFFERS_H
#define TN_BUFFERS_H

#include "runtime/heap/world.h"

/* A request up to this size passes over the buffers that are too small for it, and a larger
 * one over a few. */
#define TN_SKIPS_BUFFERS 256
#define TN_FEW_BUFFERS 3

TN_HOT void tn_extend_buffer(tn_mutator *mutator, uintptr_t end) {
    TN_STORE(mutator->allocated, mutator->allocated + (end - mutator->buffer_end));
    mutator->buffer_end = end;
    tn_renew_limit(mutator);
}

TN_HOT void tn_enter_buffer(tn_mutator *mutator, tn_hole *hole) {
    mutator->hole = hole;
    mutator->thread.cursor = mutator->buffer_end = hole->cursor;
    tn_extend_buffer(mutator, hole->end);
}

/* Leaves what is unused of the buffer in the queue. */
TN_HOT void tn_leave_buffer(tn_mutator *mutator) {
    mutator->hole->cursor = mutator->thread.cursor;
    TN_STORE(mutator->allocated, mutator->allocated - tn_room_in(*mutator->hole));
}

/* Moves to a later buffer with room for `size` bytes, unless there is none or this one has it. */
TN_HOT bool tn_next_buffer(tn_mutator *mutator, size_t size) {
    if (size <= mutator->buffer_end - mutator->thread.cursor) return false;
    for (tn_hole *hole = mutator->hole; hole != mutator->last_hole;) {
        if (tn_room_in(*++hole) >= size) {
            tn_leave_buffer(mutator);
            tn_enter_buffer(mutator, hole);
            return true;
        }
        if (size > TN_SKIPS_BUFFERS && hole - mutator->hole > TN_FEW_BUFFERS) break;
    }
    return false;
}

#endif
