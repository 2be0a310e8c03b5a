/* Marking with no stack: Deutsch-Schorr-Waite pointer reversal. */
#ifndef TN_REVERSAL_H
#define TN_REVERSAL_H

#include "runtime/memory/grey_set.h"
#include "runtime/memory/slots.h"

/* Whether its layout's slots are all that there is to scanning an object, and hold plain values. */
TN_HOT bool tn_can_be_reversed(uintptr_t header) {
    const tn_layout *layout = tn_header_layout(header);
    return !(header & TN_AWAITED) && !(layout->flags & (TN_LAYOUT_TRACED_ | TN_LAYOUT_WEAK)) &&
           !tn_layout_has_kinds(layout);
}

/* Marks all that the marked object `root` leads to in traced regions, and returns how many objects
 * it scanned. Those that cannot be reversed are marked and left in `deferred`. Nothing else may
 * look at the heap meanwhile. */
size_t tn_mark_by_pointer_reversal(tn_memory *memory, void *root, tn_grey_set *deferred);

#endif
