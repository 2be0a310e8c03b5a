/* The full collection: marks everything and slides it together, in one pause. */
#ifndef TN_FULL_H
#define TN_FULL_H

#include "collectors/generational/state.h"

void tn_collect_fully(tn_generational *gen, tn_pause *pause, const tn_plan *plan);

#endif
