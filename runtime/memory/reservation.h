/* The address space of the regions and of their tables. Tables are made accessible together with
 * the regions that they describe, so a small heap touches only a few pages of each. */
#ifndef TN_RESERVATION_H
#define TN_RESERVATION_H

#include "runtime/memory/pages.h"

/* Reserves room for `wanted` bytes of regions, or as much as the OS gives. */
bool tn_memory_reserve(tn_memory *memory, size_t wanted);
void tn_memory_unreserve(tn_memory *memory);

/* These need memory->lock. */
/* Makes regions [first, end) accessible, with their tables. */
bool tn_memory_commit(tn_memory *memory, size_t first, size_t end);
/* Returns regions [first, end) of one tract to the OS, with the pages of bitmap that are theirs
 * alone. `rest_is_clean` says that the tract then holds nothing. */
bool tn_memory_discard(tn_memory *memory, size_t first, size_t end, bool rest_is_clean);

#endif
