/* Handing out regions, and runs of pages for large objects, and taking them back. Any thread may
 * call these. */
#ifndef TN_OCCUPANCY_H
#define TN_OCCUPANCY_H

#include "runtime/memory/regions.h"

/* A region for small objects, with none in it; or NULL. */
tn_region *tn_region_acquire(tn_memory *memory, tn_region_kind kind, unsigned flags);
/* The lowest run of `bytes` in free pages, or NULL. It must be longer than a unit. One that is
 * `isolated` is made of whole regions. */
tn_region *tn_large_acquire(tn_memory *memory, size_t bytes, bool isolated, unsigned flags);
/* Makes a run `bytes` long, if the pages behind it are free. */
bool tn_large_extend(tn_memory *memory, tn_region *large, size_t bytes);
/* Frees either, without touching it. Its marks must be clear. */
void tn_region_release(tn_memory *memory, tn_region *region);
/* Returns the free pages beside large objects to the OS, if they come to more than `keep` bytes. */
void tn_spare_pages_trim(tn_memory *memory, size_t keep, uint64_t deadline_ns);

#endif
