/* The generational collector's state.
 *
 * Every pause collects the nursery. The old generation goes through a cycle that spans many pauses:
 *
 *   resting     until it has grown to `trigger`
 *   marking     from a snapshot, on workers and in slices, paced to end before it reaches `limit`
 *   reclaiming  empty regions are freed; the sparsest are emptied, a few with each minor collection
 *
 * A full collection replaces all that with one pause. */
#ifndef TN_GENERATIONAL_STATE_H
#define TN_GENERATIONAL_STATE_H

#include "nursery/immobile.h"
#include "nursery/tuning.h"
#include "oldgen/marking.h"
#include "runtime/heap/external.h"
#include "runtime/memory/regions.h"

/* A smaller heap is collected in about the time that a thread takes to start. */
#define TN_WORKERS_FROM (16 * TN_MIB)

#define TN_PREFAULT_AHEAD (8 * TN_MIB)

typedef enum tn_stage { TN_RESTING, TN_MARKING, TN_RECLAIMING } tn_stage;

/* Sizes of the old generation count whole regions, and the growth of outside memory. */
typedef struct tn_cycle {
    tn_stage stage;
    size_t trigger, limit;
    size_t overdraft; /* how far a marking may let it pass the limit before mutators must help */
    size_t size_at_start, size_at_finish; /* of the latest marking */
    size_t expected_live;                 /* the marking's estimate of its work */
    size_t runway;                        /* how much the old generation grows during a marking */
    size_t speed_runway; /* the same, had the marking run without a break and with no help */
    uint64_t marking_ns, mutator_ns; /* clocks, as they stood when the latest marking started */
    size_t size_after_last;          /* what the last major collection left */
    uint64_t serial_at_start, allocated_at_start;
    size_t next_to_sweep;
    bool lost_log;   /* the last marking was outrun by stores, so the next is done in one pause */
    bool was_stuck;  /* the last cycle left more gaps than the heap can afford */
    bool wants_full; /* and so did the one before */
    double ns_per_evacuation_cost;
} tn_cycle;

typedef struct tn_generational {
    tn_heap *heap;
    tn_nursery nursery;
    tn_tuning tuning;
    tn_destination old_spaces[TN_MOST_COPIERS];
    tn_immobile_space immobile;
    tn_barrier barrier;
    tn_candidates candidates;
    tn_cycle cycle;
    void *born_old; /* the latest array to skip the nursery, until the next pause */
    uint64_t dice;  /* the state of a test's seeded schedule, or 0 */
    tn_marking marking;
} tn_generational;

/* A number below `bound`, from the seeded schedule. */
static inline uint64_t tn_roll(tn_generational *gen, uint64_t bound) {
    return tn_mix(gen->dice += 2) % bound;
}

static inline size_t tn_old_regions_size(const tn_generational *gen) {
    return tn_excess(tn_regions_used(&gen->heap->memory), gen->nursery.held);
}

/* Outside memory counts once its owners have had a minor collection in which to die. */
static inline size_t tn_old_size(const tn_generational *gen) {
    return tn_old_regions_size(gen) +
           tn_external_growth(gen->heap, TN_LOAD(gen->heap->external.recent));
}

#endif
