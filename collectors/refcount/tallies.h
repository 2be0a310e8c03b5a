/* The references that have been counted for an opaque object.
 *
 * Its slots may move, and leave stale copies where a later store finds them, or point inside
 * objects. So what a store overwrites says nothing. It only marks the object's tally as outdated,
 * and the next pause counts the slots as they are and takes the old tally off (after Levanoni and
 * Petrank). */
#ifndef TN_TALLIES_H
#define TN_TALLIES_H

#include "collectors/refcount/counts.h"

/* The bytes that an object needs behind its payload, for the address of its tally. */
static inline size_t tn_tally_link_size(const tn_layout *layout) {
    return tn_layout_is_opaque(layout) ? TN_WORD : 0;
}

/* `outdated` is the calling thread's own list. */
void tn_tally_outdate(tn_refcount *counts, tn_bag *outdated, void *object);

/* The rest need the world stopped. */

bool tn_tally_is_outdated(const void *object);
/* Makes the tally list what the slots hold, all of which the caller has counted, and releases what
 * it listed before. Without memory, the counts of the former stick instead. */
void tn_tally_renew(tn_refcount *counts, void *object);
void tn_tally_free(tn_refcount *counts, void *object);

/* The references of a watched object that are counted: its tally if it has one, or its slots. */
void tn_each_counted_slot(const tn_refcount *counts, void *object, tn_slot_fn visit, void *context);

#endif
