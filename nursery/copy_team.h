/* Dividing a minor collection's work: the recorded slots, and the chains of unscanned copies. The
 * pause's thread starts alone, and calls in the workers once the work has proved large. */
#ifndef TN_COPY_TEAM_H
#define TN_COPY_TEAM_H

#include "nursery/copier.h"
#include "oldgen/workers.h"

/* Beyond this many threads, the memory system sets the pace. */
#define TN_MOST_COPIERS 8
#define TN_NEVER_SHARE (SIZE_MAX / 8)

typedef struct tn_copy_totals {
    size_t objects;
    size_t young_bytes; /* copied within the nursery */
    size_t first_bytes; /* the part of that which had never been copied */
} tn_copy_totals;

typedef struct tn_copy_team {
    tn_copy_commons commons;
    tn_copier leader;
    tn_workers *workers;
    size_t alone_for;           /* objects that the leader copies before calling them */
    tn_destination *old_spaces; /* one for each copier */

    /* Guarded by the commons' lock. */
    tn_packet *remembered;  /* not yet taken */
    tn_region *old_regions; /* likewise, for their recorded slots */
    bool any_whole_entries; /* were skipped */
    tn_word *offered;       /* a chain for whoever is idle */
    size_t members, working;
    bool over;
    tn_bag recorded; /* by the helpers, for the remembered set */
    bool recorded_overflowed;
    tn_copy_totals helpers;
} tn_copy_team;

/* Forwards the recorded slots that are left, and scans copies until all the chains are empty. */
void tn_copy_team_run(tn_copy_team *team);

/* Ends a copier's young destinations, and adds up its work. */
void tn_copy_totals_add(tn_copy_totals *totals, tn_copier *copier);

#endif
