/* Dividing a minor collection's work: the roots, the recorded slots, and the chains of unscanned
 * copies. The pause's thread starts alone, and calls in the workers once the work has proved large.
 */
#ifndef TN_COPY_TEAM_H
#define TN_COPY_TEAM_H

#include "common/marking/mark_team.h"
#include "nursery/copier.h"
#include "runtime/heap/root_scan.h"

/* Beyond this many threads, the memory system sets the pace. */
#define TN_MOST_COPIERS 8

typedef struct tn_copy_totals {
    size_t objects;
    size_t young_bytes; /* copied within the nursery */
    size_t first_bytes; /* the part of that which had never been copied */
} tn_copy_totals;

typedef struct tn_copy_team {
    tn_copy_commons commons;
    _Alignas(64) tn_copier leader; /* it changes all the time, while the others watch the rest */
    tn_mark_team *crew;            /* it starts the workers */
    size_t alone_for;              /* objects that the leader copies before calling them */
    tn_destination *old_spaces;    /* one for each copier */
    tn_root_scan *roots;           /* while they are being shared */

    /* Guarded by the commons' lock. */
    _Alignas(64) tn_packet *remembered; /* not yet taken */
    tn_region *old_regions;             /* likewise, for their recorded slots */
    bool any_unusual_entries;           /* were skipped */
    tn_word *offered;                   /* a chain for whoever is idle */
    size_t members, working;
    bool over;
    tn_bag recorded; /* by the helpers, for the remembered set */
    bool recorded_overflowed;
    tn_copy_totals helpers;
} tn_copy_team;

/* Forwards the recorded slots that are left, and scans copies until all the chains are empty. */
void tn_copy_team_run(tn_copy_team *team);

/* Has the workers, if there are any, help with the rest of the roots, and with what they lead to.
 */
void tn_copy_team_share_roots(tn_copy_team *team, tn_root_scan *roots);

/* Ends a copier's young destinations, and adds up its work. */
void tn_copy_totals_add(tn_copy_totals *totals, tn_copier *copier);

#endif
