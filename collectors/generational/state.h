/* The generational collector's state.
 *
 * Every pause collects the nursery. The old generation goes through a cycle that spans many pauses:
 *
 *   resting     until the pacer has a reason to mark
 *   marking     from a snapshot, on workers and in slices
 *   reclaiming  empty regions are freed, and the holes in the others are offered; where those are
 *               more than will be needed, the sparsest regions are emptied, a few with each pause
 *
 * A full collection replaces all that with one pause. */
#ifndef TN_GENERATIONAL_STATE_H
#define TN_GENERATIONAL_STATE_H

#include "barrier/recording.h"
#include "collectors/generational/caretaker.h"
#include "common/marking/marking.h"
#include "common/spaces/immobile.h"
#include "common/workers/prefault.h"
#include "nursery/evacuation.h"
#include "nursery/pretenuring.h"
#include "runtime/memory/regions.h"

typedef struct tn_cycle {
    tn_stage stage;
    uint64_t allocated_at_start; /* of the latest marking */
    size_t regions_at_start;
    uint64_t paused_ns;        /* that pauses have spent on the old generation, ever */
    uint64_t clock_started_ns; /* when the present pause began to; or 0 */
    size_t log_backlog;
    bool log_was_lost;
    size_t next_to_sweep;
} tn_cycle;

typedef struct tn_generational {
    tn_heap *heap;
    tn_pacer pacer;
    tn_bump_space nursery;
    tn_destination old_spaces[TN_MOST_COPIERS];
    tn_hole_finder finders[TN_MOST_COPIERS];
    tn_holes holes;
    size_t filled; /* bytes that have gone into those, ever */
    tn_pretenuring pretenuring;
    tn_immobile_space immobile;
    tn_barrier barrier;
    tn_candidates candidates;
    tn_cycle cycle;
    size_t young_collected, exempt_words; /* when the present pause began */
    tn_prefaulter prefaulter;
    tn_caretaker caretaker;
    tn_marking marking;
} tn_generational;

static inline void tn_cycle_start_clock(tn_cycle *cycle) {
    cycle->clock_started_ns = tn_os_now_ns();
}
static inline void tn_cycle_stop_clock(tn_cycle *cycle) {
    cycle->paused_ns += tn_os_now_ns() - cycle->clock_started_ns;
    cycle->clock_started_ns = 0;
}

/* What mutator->local is. */
typedef struct tn_generational_thread {
    tn_recording recording;
    tn_pretenurer pretenurer;
} tn_generational_thread;

/* Holes that are on offer count as free, and what has been allocated in them as old. */
static inline size_t tn_old_regions_size(const tn_generational *gen) {
    return tn_excess(tn_regions_used(&gen->heap->memory),
                     gen->nursery.held + TN_LOAD(gen->holes.bytes) + gen->holes.withheld +
                         gen->immobile.holes.bytes);
}

#endif
