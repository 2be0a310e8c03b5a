/* Marking and sweeping in order of age. */
#ifndef TN_PASSES_H
#define TN_PASSES_H

#include "collectors/onepass/ages.h"
#include "runtime/heap/pause.h"

/* Marks what lives in the prepared regions, and sweeps the rest out of `ages`. Returns the number
 * of passes that it took: 1 or 2. */
unsigned tn_mark_and_sweep_by_age(tn_pause *pause, tn_ages *ages);

#endif
