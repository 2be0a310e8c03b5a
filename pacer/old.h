/* The pacer's part for the old generation: when to mark, how much of that a pause does, and which
 * gaps to close. Its sizes count regions less the holes on offer, and the growth of outside memory.
 */
#ifndef TN_OLD_PACER_H
#define TN_OLD_PACER_H

#include "pacer/young.h"

/* What a marking or a full collection found, in bytes. */
typedef struct tn_major_report {
    bool full;
    size_t size_before;      /* of the old generation */
    size_t live, large;      /* all of it, and the large objects */
    size_t held;             /* the regions that it is in */
    size_t gaps;             /* the part of that between small objects */
    size_t packed_gaps;      /* the part of the gaps that moving objects could close */
    size_t to_be_freed;      /* by the evacuations that will follow */
    size_t offered;          /* the part of the packed gaps that promotion may fill */
    size_t immobile_offered; /* the same for immobile objects */
    size_t grown;            /* the old generation, while it was being marked */
    tn_lifetimes lifetimes;
} tn_major_report;

typedef struct tn_old_pacer {
    size_t live, large, gaps; /* at the last major collection */
    size_t closable_gaps;     /* those that a full collection would have closed */
    size_t allowance;
    size_t size_after_last;     /* of what that had measured */
    size_t size_at_finish;      /* of everything, then */
    size_t size_once_reclaimed; /* that, less what emptying regions would free */
    size_t trigger, limit;      /* a marking starts at the one, and should end by the other */
    bool starts_early;          /* the two differ */
    bool is_cramped;            /* by the cap */
    bool fills_holes;
    size_t runaway;    /* unlike the limit, it does not move when a marking starts late */
    size_t runway;     /* how much the old generation grows during a marking */
    size_t churn;      /* the same, in as much time as a cycle costs the program */
    uint64_t cycle_ns; /* that cost */
    double hole_yield; /* the share of the holes' bytes that objects fit into */

    /* When the latest major collection ended. */
    uint64_t running_ns_at_finish, working_ns_at_finish;
    size_t opened_at_finish, filled_at_finish;

    /* When the latest marking started. */
    size_t size_at_start, expected_live;
    uint64_t allocated_at_start;

    uint64_t finished_ns;  /* when the latest major collection ended */
    unsigned patience;     /* doublings of the time until a marking on the off chance */
    bool is_tidying;       /* the present cycle began before its trigger */
    unsigned stuck_cycles; /* in a row, that left more gaps than the heap can afford */
    double ns_per_evacuation_work;
    uint64_t idle_debt_ns; /* idle time to be offered before a marking is tried on the off chance */
} tn_old_pacer;

/* `nursery` is the size that the young generation's pacer has settled on. */
tn_old_pacer tn_old_start(const tn_situation *now, size_t nursery);
/* It follows the nursery's plan, and may lower its budget. */
void tn_old_plan(const tn_old_pacer *old, const tn_situation *now, tn_plan *plan);
void tn_old_learn_minor(tn_old_pacer *old, const tn_situation *before,
                        const tn_minor_report *report);
void tn_old_learn_start(tn_old_pacer *old, const tn_situation *now);
void tn_old_learn_major(tn_old_pacer *old, const tn_situation *now, const tn_major_report *report,
                        size_t nursery);

/* What the old generation has cost since the last major collection, for the time that the program
 * has run. */
double tn_old_time_share(const tn_old_pacer *old, const tn_situation *now);

/* The time by which the pause as a whole should end. */
uint64_t tn_pause_deadline(const tn_situation *now);

/* Free regions for the workers to keep faulted in: a few milliseconds of the fastest growth. */
#define TN_PREFAULT_AHEAD (8 * TN_MIB)

#endif
