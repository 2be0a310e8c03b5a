/* The free regions. Any thread may call these; occupancy.h hands regions out for objects.
 *
 * A free region is dirty while its pages are resident, and counts against the cap until then. The
 * first touch of a page is dear, so dirty regions are reused first, lowest address first. */
#ifndef TN_REGIONS_H
#define TN_REGIONS_H

#include "runtime/memory/memory.h"

/* These five need memory->lock. */
/* As tn_memory_charge. */
bool tn_regions_charge(tn_memory *memory, size_t bytes, size_t limit);
/* The lowest dirty region, or else the lowest free one. It may be past the reservation. */
size_t tn_regions_first_free(tn_memory *memory);
/* Takes regions [first, end), which are free, and pays for the clean ones. */
bool tn_regions_claim(tn_memory *memory, size_t first, size_t end);
void tn_regions_give_up(tn_memory *memory, tn_region *region);
/* Frees the region that has been in quarantine longest. Returns false if there is none. */
bool tn_regions_end_quarantine(tn_memory *memory);

/* How much more the cap allows objects of any kind to take, dirty regions included. */
size_t tn_memory_unspent(tn_memory *memory);
/* How many more bytes of regions the cap allows. */
size_t tn_regions_room(tn_memory *memory);
/* Whether taking a region would leave `scope_reserve` alone. */
bool tn_regions_can_spare_one(tn_memory *memory);
/* The bytes of free regions that have not gone back to the OS. */
size_t tn_regions_dirty(tn_memory *memory);
/* The bytes of regions and large objects. */
static inline size_t tn_regions_used(const tn_memory *memory) {
    return tn_excess(TN_LOAD(memory->used_count) << TN_REGION_SHIFT,
                     TN_LOAD(memory->spare_pages) * TN_PAGE);
}

/* In a pause. If under `wanted` bytes of regions are free, sets the rest aside at the frontier, to
 * be faulted in by another thread, and returns true. Nothing can acquire them until they are. */
bool tn_regions_stock_up(tn_memory *memory, size_t wanted);
/* Faults in some of those, and makes them dirty. Returns whether more are left. One thread at a
 * time. */
bool tn_regions_prefault_some(tn_memory *memory);

/* Returns dirty regions to the OS until only `keep` bytes of them are left, or until the
 * deadline, and then returns false. */
bool tn_regions_trim(tn_memory *memory, size_t keep, uint64_t deadline_ns);
/* As tn_regions_trim, but only for those that have gone unused since the last call. */
void tn_regions_trim_idle(tn_memory *memory, size_t keep, uint64_t deadline_ns);

/* Charges `bytes` to the ledger, up to `limit`, giving up dirty regions to make room. */
bool tn_memory_charge(tn_memory *memory, size_t bytes, size_t limit);

#endif
