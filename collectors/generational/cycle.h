/* The old generation's cycle. */
#ifndef TN_CYCLE_H
#define TN_CYCLE_H

#include "collectors/generational/state.h"

/* Does what the pacer says is due, after the nursery has been collected. */
void tn_cycle_advance(tn_generational *gen, tn_pause *pause);

/* Gives up whatever is under way. */
void tn_cycle_abandon(tn_generational *gen);

/* Before any marking: nothing more may be put into regions that it will trace. */
void tn_cycle_close_regions(tn_generational *gen);
/* Between the markings that say where the holes are, they are on offer. */
void tn_cycle_withdraw_holes(tn_generational *gen);
void tn_cycle_offer_holes(tn_generational *gen, size_t least_room, tn_major_report *report);

#endif
