/* The minor collection: copies what is reachable out of the young regions, and out of any old
 * regions that are being emptied with them. Its work follows the roots, the recorded slots and the
 * survivors, and it needs no memory. */
#ifndef TN_EVACUATION_H
#define TN_EVACUATION_H

#include "nursery/copy_team.h"
#include "pacer/pacer.h"

typedef struct tn_evacuation {
    tn_bump_space *nursery;
    tn_barrier *barrier;
    tn_candidates *candidates;
    tn_mark_team *crew;
    const tn_plan *plan;
    tn_destination *old_spaces; /* one for each copier; they carry over between collections */
    tn_region *old_regions;     /* from tn_candidates_take */

    /* Results. */
    tn_minor_report report;
    size_t promoted;
    size_t bytes_in_holes; /* of old copies */
} tn_evacuation;

void tn_evacuate(tn_pause *pause, tn_evacuation *job);

#endif
