/* The generational collector's state.
 *
 * Every pause collects the nursery. The old generation goes through a cycle that spans many pauses:
 *
 *   resting     until the pacer has a reason to mark
 *   marking     from a snapshot, on workers and in slices
 *   reclaiming  empty regions are freed; the sparsest are emptied, a few with each minor collection
 *
 * A full collection replaces all that with one pause. */
#ifndef TN_GENERATIONAL_STATE_H
#define TN_GENERATIONAL_STATE_H

#include "common/marking/marking.h"
#include "common/spaces/immobile.h"
#include "common/workers/prefault.h"
#include "nursery/evacuation.h"
#include "runtime/memory/regions.h"

typedef struct tn_cycle {
    tn_stage stage;
    uint64_t allocated_at_start; /* of the latest marking */
    size_t regions_at_start;
    size_t log_backlog;
    bool log_was_lost;
    size_t next_to_sweep;
} tn_cycle;

typedef struct tn_generational {
    tn_heap *heap;
    tn_pacer pacer;
    tn_bump_space nursery;
    tn_destination old_spaces[TN_MOST_COPIERS];
    tn_immobile_space immobile;
    tn_barrier barrier;
    tn_candidates candidates;
    tn_cycle cycle;
    size_t young_collected, exempt_words; /* when the present pause began */
    tn_prefaulter prefaulter;
    tn_marking marking;
} tn_generational;

static inline size_t tn_old_regions_size(const tn_generational *gen) {
    return tn_excess(tn_regions_used(&gen->heap->memory), gen->nursery.held);
}

#endif
