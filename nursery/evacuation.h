/* The minor collection: copies what is reachable out of the young regions, and out of any old
 * regions that are being emptied with them. Its work follows the roots, the recorded slots and the
 * survivors, and it needs no memory. */
#ifndef TN_EVACUATION_H
#define TN_EVACUATION_H

#include "nursery/copy_team.h"

typedef struct tn_evacuation {
    tn_nursery *nursery;
    tn_barrier *barrier;
    tn_candidates *candidates;
    tn_workers *workers;
    size_t alone_for;           /* see tn_copy_team */
    tn_destination *old_spaces; /* one for each copier; they carry over between collections */
    tn_region *old_regions;     /* from tn_candidates_take */
    unsigned promote_age;

    /* Results. */
    size_t roots_scanned;
    size_t first_copied;  /* about how many bytes were copied that had never been */
    size_t slots_scanned; /* roots and recorded slots */
    size_t copied;        /* bytes of young objects */
    size_t survived;      /* those, and the ones kept in place */
    size_t promoted;
} tn_evacuation;

void tn_evacuate(tn_pause *pause, tn_evacuation *job);

#endif
