/* Asking the pacer what a heap with generations should do. */
#ifndef TN_GENERATIONAL_PLANNING_H
#define TN_GENERATIONAL_PLANNING_H

#include "collectors/generational/state.h"
#include "common/planning.h"

tn_situation tn_measure_generations(tn_generational *gen, const tn_pause *pause);

static inline tn_plan tn_plan_in(tn_generational *gen, const tn_situation *now) {
    return tn_steered(gen->heap, now, tn_pace(&gen->pacer, now));
}

tn_plan tn_plan_now(tn_generational *gen, const tn_pause *pause);

#endif
