/* The minor collection: promotes the nursery in place or copies out of it, and empties old regions.
 */
#ifndef TN_MINOR_H
#define TN_MINOR_H

#include "collectors/generational/state.h"

/* `plan` was made in the situation `before`. */
void tn_collect_young(tn_generational *gen, tn_pause *pause, const tn_situation *before,
                      tn_plan plan);

#endif
