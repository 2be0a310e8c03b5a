/* The old generation's cycle. */
#ifndef TN_CYCLE_H
#define TN_CYCLE_H

#include "collectors/generational/state.h"
#include "oldgen/sweep.h"

/* Sets the limit and the trigger, for an old generation that a major collection has measured and
 * that will shrink by `to_be_freed` more bytes. */
void tn_cycle_plan(tn_generational *gen, const tn_census *census, size_t to_be_freed);

static inline bool tn_cycle_is_emptying(const tn_generational *gen) {
    return gen->cycle.stage == TN_RECLAIMING && tn_candidates_exist(&gen->candidates);
}

/* The old regions that this pause's minor collection should empty, and their `cost`. */
tn_region *tn_cycle_regions_to_empty(tn_generational *gen, const tn_pause *pause, size_t *cost);

/* Does what is due, after the nursery has been collected. */
void tn_cycle_advance(tn_generational *gen, tn_pause *pause);

/* Whether the marking has fallen so far behind that the mutators must be slowed. */
bool tn_cycle_is_late(const tn_generational *gen);

/* Gives up whatever is under way. */
void tn_cycle_abandon(tn_generational *gen);

/* Before any marking: nothing more may be put into regions that it will trace. */
void tn_cycle_close_regions(tn_generational *gen);

#endif
