/* The address space of the regions and of their tables. Tables are made accessible together with
 * the regions that they describe, so a small heap touches only a few pages of each. */
#ifndef TN_RESERVATION_H
#define TN_RESERVATION_H

#include "runtime/memory/memory.h"

#define TN_HUGE_PAGE (2 * TN_MIB)
#define TN_REGIONS_PER_HUGE_PAGE (TN_HUGE_PAGE / TN_REGION_SIZE)

/* Reserves room for `wanted` bytes of regions, or as much as the OS gives. Pages from
 * `huge_from` bytes on are asked to be huge; SIZE_MAX forbids them. */
bool tn_memory_reserve(tn_memory *memory, size_t wanted, size_t huge_from);
void tn_memory_unreserve(tn_memory *memory);

/* Keeps pages small unless tn_memory_populate makes them, since the first touch of a huge page can
 * stall a thread for milliseconds. */
void tn_memory_defer_huge_pages(tn_memory *memory);
/* Faults in regions [first, end), which must be clean and set aside, and their bitmaps. */
void tn_memory_populate(const tn_memory *memory, size_t first, size_t end);

/* These need memory->lock. */
/* Makes the first `count` regions accessible. */
bool tn_memory_commit(tn_memory *memory, size_t count);
/* Returns regions [first, end) to the OS, with the pages of bitmap that are theirs alone. */
bool tn_memory_discard(tn_memory *memory, size_t first, size_t end);

#endif
