/* Marking with no stack: Deutsch-Schorr-Waite pointer reversal. */
#ifndef TN_REVERSAL_H
#define TN_REVERSAL_H

#include "runtime/memory/grey_set.h"

/* Whether scanning an object needs more than its layout's data, and so a pause to itself. */
TN_HOT bool tn_needs_pause_to_scan(uintptr_t header) {
    return header & TN_AWAITED ||
           tn_header_layout(header)->flags & (TN_LAYOUT_TRACED_ | TN_LAYOUT_WEAK);
}

/* Marks all that the marked object `root` leads to in traced regions, and returns how many objects
 * it scanned. Those that need a pause to scan are marked and left in `deferred`. Nothing else may
 * look at the heap meanwhile. */
size_t tn_mark_by_pointer_reversal(tn_memory *memory, void *root, tn_grey_set *deferred);

#endif
