/* Which regions get huge pages, and faulting regions in ahead of their use.
 *
 * Huge pages make a heap faster to use. Their first touch is usually cheap too, but takes
 * milliseconds when the kernel has to compact memory, or a hypervisor has to back it. */
#ifndef TN_HUGE_PAGES_H
#define TN_HUGE_PAGES_H

#include "runtime/memory/memory.h"

typedef enum tn_huge_page_policy {
    TN_HUGE_NEVER,
    TN_HUGE_ALWAYS,
    TN_HUGE_AUTO,          /* beyond the first, so that a small heap stays small */
    TN_HUGE_AUTO_HOLDING,  /* the same, but for now only tn_memory_populate makes new ones */
    TN_HUGE_WHEN_POPULATED /* no other thread ever waits for one */
} tn_huge_page_policy;

/* For a reservation that is still untouched. */
void tn_huge_pages_choose(tn_memory *memory, tn_huge_page_policy policy);

/* In a pause: hears the mean size of the objects that the heap is growing by, or 0 if unknown.
 * Small pages cost a TLB miss per object used, and slow huge ones a wait per byte. So big objects
 * are better off with small pages then, which the kernel may join later. */
void tn_huge_pages_adapt(tn_memory *memory, size_t object_size);

/* Faults in one huge page's worth of regions from `first`, which must be clean and set aside, and
 * their bitmaps. */
void tn_memory_populate(tn_memory *memory, size_t first);

#endif
