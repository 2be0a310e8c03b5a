/* Marking with no stack: Deutsch-Schorr-Waite pointer reversal. */
#ifndef TN_REVERSAL_H
#define TN_REVERSAL_H

#include "runtime/memory/grey_set.h"
#include "runtime/memory/slots.h"

/* Whether scanning an object needs more than its layout's data, and so a pause to itself. */
TN_HOT bool tn_needs_pause_to_scan(uintptr_t header) {
    const tn_layout *layout = tn_header_layout(header);
    return header & TN_AWAITED || layout->flags & TN_LAYOUT_WEAK || tn_layout_is_opaque(layout);
}

TN_HOT bool tn_can_be_reversed(uintptr_t header) {
    return !tn_needs_pause_to_scan(header) && !tn_layout_has_kinds(tn_header_layout(header));
}

/* Marks all that the marked object `root` leads to in traced regions, and returns how many objects
 * it scanned. Those that cannot be reversed are marked and left in `deferred`. Nothing else may
 * look at the heap meanwhile. */
size_t tn_mark_by_pointer_reversal(tn_memory *memory, void *root, tn_grey_set *deferred);

#endif
