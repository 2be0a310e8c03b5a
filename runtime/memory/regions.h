/* Handing out regions and taking them back. Any thread may call these.
 *
 * A free region is dirty while its pages are resident, and counts against the cap until then. The
 * first touch of a page is dear, so dirty regions are reused first, lowest address first. */
#ifndef TN_REGIONS_H
#define TN_REGIONS_H

#include "runtime/memory/memory.h"

/* `count` adjacent regions with no objects, or NULL. More than one must be TN_REGION_LARGE. */
tn_region *tn_regions_acquire(tn_memory *memory, size_t count, tn_region_kind kind, unsigned flags);
/* Frees a region, or all those of a large object, without touching them. Its marks must be clear.
 */
void tn_regions_release(tn_memory *memory, tn_region *region);

/* How much more the cap allows objects of any kind to take, dirty regions included. */
size_t tn_memory_unspent(tn_memory *memory);
/* How many more bytes of regions the cap allows. */
size_t tn_regions_room(tn_memory *memory);
/* The bytes of free regions that have not gone back to the OS. */
size_t tn_regions_dirty(tn_memory *memory);
static inline size_t tn_regions_used(const tn_memory *memory) {
    return TN_LOAD(memory->used_count) << TN_REGION_SHIFT;
}

/* In a pause. If under `wanted` bytes of regions are free, sets that many aside at the frontier, to
 * be faulted in by another thread, and returns true. Nothing can acquire them until they are. */
bool tn_regions_stock_up(tn_memory *memory, size_t wanted);
/* Faults in some of those, and makes them dirty. Returns whether more are left. One thread at a
 * time. */
bool tn_regions_prefault_some(tn_memory *memory);

/* Returns dirty regions to the OS until only `keep` bytes of them are left, or the deadline. */
void tn_regions_trim(tn_memory *memory, size_t keep, uint64_t deadline_ns);
/* As tn_regions_trim, but only for those that have gone unused since the last call. */
void tn_regions_trim_idle(tn_memory *memory, size_t keep, uint64_t deadline_ns);

/* Charges `bytes` to the ledger, up to `limit`, giving up dirty regions to make room. */
bool tn_memory_charge(tn_memory *memory, size_t bytes, size_t limit);

#endif
