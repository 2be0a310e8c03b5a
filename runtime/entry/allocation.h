/* Allocating on the program's behalf. */
#ifndef TN_ALLOCATION_H
#define TN_ALLOCATION_H

#include "runtime/heap/heap.h"
#include "runtime/os/stacks.h"

/* With the hidden words. SIZE_MAX if no heap could hold it. */
TN_HOT size_t tn_size_for(const tn_layout *layout, size_t length) {
    size_t tail = 0;
    if (length &&
        (__builtin_mul_overflow(length, layout->element_size, &tail) || tail > TN_LARGEST_OBJECT))
        return SIZE_MAX;
    return tn_prefix_size(layout) + tn_round_up(layout->size + tail, TN_WORD);
}

/* As tn_new_slow, for a public call whose TN_CALLER is `caller`. The first `unzeroed` bytes of the
 * payload are that call's to fill. */
void *tn_new_for(tn_thread *t, const tn_layout *layout, size_t length, size_t unzeroed,
                 uintptr_t caller);

#endif
