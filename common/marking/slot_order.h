/* Visiting a big array's slots in the order of their targets' addresses. In a big heap, most of the
 * time to mark a scattered object goes to finding its page, its mark's page and its region, which
 * its neighbours in this order share. */
#ifndef TN_SLOT_ORDER_H
#define TN_SLOT_ORDER_H

#include "common/marking/mark_pool.h"

/* Tells the address of a slot from an entry of the mark stack. */
#define TN_SORTED_SLOT ((uintptr_t)1)

/* Adds to the pool the addresses, plus TN_SORTED_SLOT, of the slots that refer into traced regions,
 * and under them the stack entry `rest`, unless it is 0. Mutators may be changing the slots.
 * Returns false, having added nothing, if they are few or in order already, or without memory. */
bool tn_pool_sorted_slots(tn_mark_pool *pool, const tn_word *slots, size_t count, uintptr_t rest);

#endif
