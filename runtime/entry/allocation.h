/* The allocation slow path, for the library's other calls. */
#ifndef TN_ALLOCATION_H
#define TN_ALLOCATION_H

#include "runtime/heap/heap.h"

/* With the hidden words. SIZE_MAX if no heap could hold it. */
TN_HOT size_t tn_size_for(const tn_layout *layout, size_t length) {
    size_t tail;
    if (__builtin_mul_overflow(length, layout->element_size, &tail) || tail > TN_LARGEST_OBJECT)
        return SIZE_MAX;
    return tn_prefix_size(layout) + tn_round_up(layout->size + tail, TN_WORD);
}

/* As tn_new_slow, but the first `unzeroed` bytes of the payload are the caller's to fill. */
void *tn_allocate_to_fill(tn_mutator *mutator, const tn_layout *layout, size_t length,
                          size_t unzeroed);

#endif
