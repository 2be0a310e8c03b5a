/* The pacer's part for the nursery: its size, the age of promotion, and whether tracing it pays. */
#ifndef TN_YOUNG_PACER_H
#define TN_YOUNG_PACER_H

#include "pacer/plan.h"

/* What a minor collection found. All zeros if it traced nothing. */
typedef struct tn_minor_report {
    size_t survived;           /* bytes of young objects, large ones included */
    size_t new_survived;       /* the part of that which had seen no collection */
    size_t copied, new_copied; /* the parts of those two that were copied */
    size_t big_promoted;       /* where they are */
    size_t roots, recorded;    /* slots scanned */
    size_t stacks;             /* that the roots were on */
    size_t traced_slots;       /* that old objects' callbacks reported */
    size_t evacuation;         /* work that went into old regions */
    uint64_t duration_ns, roots_ns;
} tn_minor_report;

/* What a marking found alive of the bytes that were promoted just before it. Entry i
 * covers the last TN_SMALLEST_TRACED << i of allocation, less what the earlier entries cover. */
#define TN_LIFETIME_STEPS 9
#define TN_SMALLEST_TRACED (1 * TN_MIB) /* stays in a core's own cache */
typedef struct tn_lifetimes {
    size_t promoted[TN_LIFETIME_STEPS], alive[TN_LIFETIME_STEPS];
} tn_lifetimes;

/* Counts a region that was promoted `age` bytes of allocation before the marking started. */
void tn_lifetimes_add(tn_lifetimes *lifetimes, uint64_t age, size_t promoted, size_t alive);

/* Something that has stopped paying is left out `left` more times, and then tried again. Each try
 * that fails doubles the gap. */
typedef struct tn_backoff {
    unsigned gap, left;
} tn_backoff;

typedef struct tn_young_pacer {
    size_t size; /* of a traced nursery */
    size_t least_for_roots;
    size_t big_promoted; /* by the last traced collection */
    size_t traced_slots; /* when the callbacks of remembered objects were last called */
    size_t kept_instead; /* objects kept in place since, added up over the collections */
    int trend;           /* collections in a row that were costly; or, below 0, negligible */
    bool survivors_last; /* so growing is no use */
    tn_backoff tracing, ageing;
    tn_backoff lifetimes;      /* as advice: a dead old object can keep young ones alive */
    bool lifetimes_were_short; /* at the last marking */
    bool follows_lifetimes;    /* the next collection tests that advice */
    uint64_t running_ns_at_last;
    double ns_per_work;
    double recent_cost; /* the most work per byte lately; it decays */
} tn_young_pacer;

tn_young_pacer tn_young_start(void);
static inline size_t tn_young_usual(const tn_young_pacer *young, const tn_settings *settings) {
    return settings->nursery ? settings->nursery : young->size;
}
void tn_young_plan(const tn_young_pacer *young, const tn_situation *now, size_t live,
                   tn_plan *plan);
void tn_young_learn(tn_young_pacer *young, const tn_situation *before, size_t live,
                    const tn_plan *plan, const tn_minor_report *report);
/* `marking_share` is that of the time, which a nursery in which those objects died would save. */
void tn_young_learn_lifetimes(tn_young_pacer *young, const tn_settings *settings, size_t live,
                              double marking_share, const tn_lifetimes *lifetimes);

#endif
