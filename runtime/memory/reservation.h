/* The address space of the regions and of their tables. Tables are made accessible together with
 * the regions that they describe, so a small heap touches only a few pages of each. */
#ifndef TN_RESERVATION_H
#define TN_RESERVATION_H

#include "runtime/memory/memory.h"

#define TN_HUGE_PAGE (2 * TN_MIB)
#define TN_REGIONS_PER_HUGE_PAGE (TN_HUGE_PAGE / TN_REGION_SIZE)

/* Reserves room for `wanted` bytes of regions, or as much as the OS gives. */
bool tn_memory_reserve(tn_memory *memory, size_t wanted);
void tn_memory_unreserve(tn_memory *memory);

/* These need memory->lock. */
/* Makes the first `count` regions accessible. */
bool tn_memory_commit(tn_memory *memory, size_t count);
/* Returns regions [first, end) to the OS, with the pages of bitmap that are theirs alone. */
bool tn_memory_discard(tn_memory *memory, size_t first, size_t end);

#endif
