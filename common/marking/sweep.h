/* The two ends of a marking, region by region. The world must be stopped. */
#ifndef TN_SWEEP_H
#define TN_SWEEP_H

#include "runtime/heap/pause.h"

typedef struct tn_census {
    size_t live;  /* bytes of marked objects */
    size_t large; /* the part of that in large ones */
    size_t held;  /* bytes of the regions that they are in, less what was put there meanwhile */
    size_t gaps;  /* the part of that between small objects */
} tn_census;

static inline void tn_census_add(tn_census *census, const tn_region *region) {
    census->live += region->live_bytes;
    census->held += region->bytes;
    if (region->is_large)
        census->large += region->bytes;
    else
        census->gaps += TN_REGION_SIZE - region->live_bytes;
}

/* Counts a finished major collection in the statistics. */
void tn_census_publish(const tn_census *census, const tn_pause *pause);

/* Sets TN_TRACED on each region that has none of the flags in `except`. */
void tn_sweep_prepare(tn_memory *memory, unsigned except);

/* Undoes tn_sweep_prepare and the marks made since. */
void tn_sweep_abandon(tn_memory *memory);

typedef void (*tn_region_fn)(void *context, tn_region *region);

/* Ends the marking. Frees each traced region that has no marks, without touching it, and leaves the
 * others unswept. Passes each to any `visit` first, with its new `live_bytes`. */
tn_census tn_sweep_finish(tn_memory *memory, tn_region_fn visit, void *context);

/* Sweeps regions from index `*next` on, until the deadline. Returns whether it reached the end. */
bool tn_sweep_some(tn_memory *memory, size_t *next, uint64_t deadline_ns);

#endif
