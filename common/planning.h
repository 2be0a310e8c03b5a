/* Between a heap and the pacer, in every mode: measuring for it, and doing the common part of a
 * plan. */
#ifndef TN_PLANNING_H
#define TN_PLANNING_H

#include "pacer/pacer.h"

/* What any mode can say. Before the first pause, `pause` has only its heap. */
tn_situation tn_measure(const tn_pause *pause);

/* Every plan passes through here, where a test may change it. */
static inline tn_plan tn_steered(tn_heap *heap, const tn_situation *now, tn_plan plan) {
    if (TN_UNLIKELY(heap->hooks.steer)) heap->hooks.steer(&plan, now, &heap->hooks.steering_state);
    return plan;
}

/* For a mode without generations, which will use `needed` more bytes before long. */
tn_plan tn_plan_whole_heap(const tn_pause *pause, size_t needed);

/* Ends a pause by returning spare memory. */
void tn_release_memory(tn_pause *pause, const tn_plan *plan);

#endif
