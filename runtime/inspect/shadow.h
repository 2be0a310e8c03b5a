/* Catches stores that skip the barrier. After a collection, the shadow copies the slots of the
 * watched objects. The barrier keeps the copy current, so any later difference is a store that it
 * did not see. */
#ifndef TN_SHADOW_H
#define TN_SHADOW_H

#include "runtime/inspect/traced_shadow.h"

typedef struct tn_shadow {
    const tn_graph *graph; /* NULL while there is no copy. Unchanged until the next pause */
    tn_array starts;       /* size_t: each node's first entry, and the end of the last one's */
    tn_array sums;         /* uintptr_t */
    tn_array states;       /* uint8_t, one for each sum */
    tn_traced_shadow traced;
} tn_shadow;

/* These three need the world stopped. The first returns false when memory runs out. */
bool tn_shadow_record(tn_shadow *shadow, const tn_graph *graph);
/* `present` lists the objects as they are now. This one runs no trace callback, and leaves out
 * the objects that have one. */
bool tn_shadow_compare(const tn_shadow *shadow, const tn_graph *present, tn_error *error);
bool tn_shadow_compare_traced(tn_shadow *shadow, const tn_graph *present, tn_error *error);

/* Any thread may call it. Returns false if a reference went into something that is not a slot. */
bool tn_shadow_update(tn_shadow *shadow, void *holder, const tn_word *slot, uintptr_t old,
                      uintptr_t value, tn_error *error);
void tn_shadow_free(tn_shadow *shadow);

#endif
