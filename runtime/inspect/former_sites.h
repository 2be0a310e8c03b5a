/* Where the objects that have left a region were allocated, to explain stale pointers to them.
 *
 * A region goes into quarantine in the pause that vacates it, and stays unused while it is there.
 * So each region needs only the departures of the latest pause that had any. */
#ifndef TN_FORMER_SITES_H
#define TN_FORMER_SITES_H

#include "runtime/heap/heap.h"
#include "runtime/inspect/sites.h"

typedef struct tn_former_sites {
    tn_array regions;
} tn_former_sites;

/* In a pause: `object` has moved or died. When memory runs out, it is forgotten. */
void tn_former_sites_add(tn_former_sites *former, const tn_heap *heap, const void *object,
                         uint32_t site);
/* The site of the object that was at this address, or TN_NO_SITE. */
uint32_t tn_former_sites_find(const tn_former_sites *former, const tn_heap *heap,
                              const void *object);
void tn_former_sites_free(tn_former_sites *former);

#endif
