/* The objects whose allocation sites are known: a few for TENURE_PROFILE, and all of them for
 * TENURE_VERIFY and TENURE_STRESS. A sample follows its object, and ends with it. */
#ifndef TN_SAMPLES_H
#define TN_SAMPLES_H

#include "runtime/inspect/former_sites.h"
#include "runtime/services/tracker.h"

typedef struct tn_samples {
    tn_tracker tracker;
    tn_heap *heap;
    /* Guards the rest. Its holder reaches no safepoint and touches none of the program's memory but
     * layouts, so a fork or a stale pointer never finds it held for good. */
    pthread_mutex_t lock;
    tn_sites sites;
    tn_former_sites former;
    tn_array all;
    size_t settled; /* so many come first, and are not recent */
    size_t ended;   /* entries whose objects have died */
    /* From an object to its position, for the first `indexed`. Only `freed` builds it. */
    tn_hash_map positions;
    size_t indexed;
    uint64_t minor_collections; /* as of the latest pause */
    uint64_t estimated_bytes;   /* of all sites; atomic */
    size_t window;              /* the latest that a sampler chose; atomic */
    bool has_collected;
    bool incomplete; /* memory ran out */
} tn_samples;

/* Makes them the heap's tracker, until they are freed. */
void tn_samples_start(tn_samples *samples, tn_heap *heap);
void tn_samples_free(tn_samples *samples);

/* Any running thread may add its new object. In the profile, that stands for `weight` bytes. */
void tn_samples_add(tn_samples *samples, void *object, size_t size, uint64_t weight,
                    const uintptr_t *stack, size_t depth);
/* Counts what the collection has promoted. */
void tn_samples_after_collection(tn_samples *samples);

/* These two need the lock. */
/* The site of the object at this address, or TN_NO_SITE. The address is not read. */
uint32_t tn_samples_site_of(const tn_samples *samples, const void *object);
/* Sets each site's `live`. */
void tn_samples_count_live(tn_samples *samples);

#endif
