/* What the OS is told about the regions' memory, one tract at a time. A tract is as big as a huge
 * page, and is in one of three states:
 *
 *   closed  inaccessible: it counts against no limit of the process, and is not in core dumps
 *   small   open, with ordinary pages
 *   huge    open, and the kernel may make all of it resident at any time
 *
 * So that the cap holds, a tract that has been touched is huge only while all of it is paid for.
 * Huge pages make a heap faster to use. Their first touch is usually cheap too, but takes
 * milliseconds when the kernel has to compact memory, or a hypervisor has to back it. */
#ifndef TN_PAGES_H
#define TN_PAGES_H

#include "runtime/memory/memory.h"

#define TN_TRACT_SIZE (2 * TN_MIB)
#define TN_REGIONS_PER_TRACT (TN_TRACT_SIZE / TN_REGION_SIZE)
/* The TLB covers this much in small pages, and a heap of this size would feel a step of 2 MiB. */
#define TN_SMALL_TRACTS 4

typedef enum tn_tract_state { TN_TRACT_CLOSED, TN_TRACT_SMALL, TN_TRACT_HUGE } tn_tract_state;

typedef enum tn_huge_page_policy {
    TN_HUGE_NEVER,
    TN_HUGE_ALWAYS,
    TN_HUGE_AUTO,          /* beyond the first few, so that a small heap stays small */
    TN_HUGE_WHEN_POPULATED /* no other thread ever waits for one */
} tn_huge_page_policy;

/* Faults in a tract, which must be open, clean and set aside, and its bitmaps. */
void tn_tract_populate(tn_memory *memory, size_t tract);

/* The rest need memory->lock. */

/* The state that suits a tract whose regions are all paid for. */
tn_tract_state tn_tract_preference(const tn_memory *memory, size_t tract, bool will_be_populated);
/* Opens those of tracts [first, end) that are closed, in the state that they prefer. */
bool tn_tracts_open(tn_memory *memory, size_t first, size_t end);
/* Changes the state of an open tract. Closing it zeroes it. Returns false if it stays as it is. */
bool tn_tract_change(tn_memory *memory, size_t tract, tn_tract_state state);

#endif
