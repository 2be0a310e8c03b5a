/* What the pacer is told, and what it answers. Both are plain values. */
#ifndef TN_PLAN_H
#define TN_PLAN_H

#include "runtime/heap/pause.h"

typedef enum tn_stage { TN_RESTING, TN_MARKING, TN_RECLAIMING } tn_stage;

/* A heap at one moment of a pause. Sizes are in bytes. */
typedef struct tn_situation {
    const tn_settings *settings;
    tn_goal goal;
    uint64_t now_ns, began_ns, offered_ns;
    uint64_t running_ns; /* outside pauses, since the heap was made */
    uint64_t worker_ns;  /* spent marking, likewise */
    uint64_t allocated;  /* likewise */
    uint64_t trimmed_ns; /* when unused memory was last looked for */
    size_t threads, cores;
    size_t request;   /* of the allocation that is waiting */
    bool uses_scopes; /* the program has opened a no-collection scope */

    size_t cap;
    size_t used, room; /* of regions: in use, and still to be had under the cap */
    size_t dirty;      /* the part of `room` that is resident */

    /* The rest is for a heap with generations. */
    size_t young_budget;    /* of the interval that has just ended */
    size_t young_new;       /* allocated in it, and not yet collected */
    size_t pretenured;      /* allocated in it too, but in old holes */
    size_t young_skipped;   /* the part of that which no object got */
    size_t young_aged;      /* left young by the last minor collection */
    size_t young_held;      /* the regions of those two */
    size_t young_collected; /* `young_new` when the pause began */
    size_t exempt_words;    /* of the objects that the barrier had left to this pause */
    size_t traced_values;   /* young objects that old ones with trace callbacks have been given */
    size_t outside_new;     /* outside memory declared in it */
    size_t old_regions;     /* less the holes that are on offer */
    size_t old_size;        /* those, and the growth of outside memory */
    size_t holes;           /* on offer for promotion */
    size_t holes_opened, holes_filled; /* ever: taken for that, and used */
    uint64_t old_paused_ns;            /* spent by pauses on the old generation, ever */

    tn_stage stage;
    bool emptying; /* old regions are waiting to be evacuated */
    bool has_workers;
    bool workers_idle; /* they have marked all that they can */
    bool log_was_lost; /* so the last marking was given up */
    size_t marked;
    size_t log_backlog; /* values */
} tn_situation;

#define TN_MOST_SORTED 65536

/* When a marker visits a big array's slots in the order of their targets. */
typedef struct tn_sorting {
    size_t batch; /* slots at a time, up to TN_MOST_SORTED; 0: never */
    size_t fewest;
    bool only_scattered;
} tn_sorting;

/* Which old regions to empty after a marking, by the bytes that are alive in them. */
typedef struct tn_candidate_rules {
    size_t nominated_up_to; /* at the marking before; 0: none is */
    size_t dropped_from;
    size_t emptied_below; /* whatever the gaps add up to */
    size_t most_incoming; /* slots, for one region */
    size_t budget;        /* bytes for recording slots */
} tn_candidate_rules;

typedef enum tn_release { TN_RELEASE_NOTHING, TN_RELEASE_UNUSED, TN_RELEASE_NOW } tn_release;

#define TN_NEVER_SHARE (SIZE_MAX / 8)

/* What to do from that moment on. A reason is text for the log, and NULL where nothing is due. */
typedef struct tn_plan {
    const char *full_reason;  /* for a full collection in place of all the rest */
    size_t regions_per_share; /* the fewest that are worth a thread of its compaction */

    /* The minor collection. */
    bool promotes_in_place; /* without tracing */
    const char *young_reason;
    unsigned promote_age;
    bool puts_off_traced;  /* keeps those objects in place instead of calling the callbacks */
    size_t roots_alone;    /* slots, before the workers are called in; for a marking too */
    size_t copied_alone;   /* objects, before the workers are called in */
    size_t most_referrers; /* old slots, beyond which what cannot move is promoted where it is */
    size_t evacuation;     /* work to spend on emptying old regions */

    /* The old generation's cycle. */
    const char *marking_reason; /* for starting one */
    bool starts_workers;
    tn_sorting sorting;
    tn_candidate_rules candidates;
    size_t holes_needed; /* before the marking ends */
    size_t mark_until;   /* bytes, in all */
    /* Once it is complete, the gaps are filled if their mean size is at least this. */
    size_t least_mean_hole;
    size_t holes_allowed, gaps_allowed; /* before regions are emptied: if they are filled; if not */
    size_t least_room;                  /* of a region whose holes are offered */
    bool sweeps;
    uint64_t deadline_ns; /* for marking, sweeping and releasing */

    /* Until the next pause. */
    size_t budget;                     /* to allocate */
    size_t scope_reserve;              /* of free regions */
    bool pretenures;                   /* in old holes, where it can */
    size_t soft_records, hard_records; /* for the barrier to take */
    size_t spare_records;              /* to keep empty buffers for */
    size_t largest_exempt;             /* words */
    size_t prefault;
    tn_release release;
    uint64_t quiet_after_ns; /* a pause should come by then, if none does anyway */
    size_t kept_free;        /* resident, whatever is released */
} tn_plan;

/* An estimate after one more measurement. A single odd one moves it only so far. */
static inline double tn_blend(double estimate, double measured) {
    return estimate + (measured - estimate) / 4;
}

/* Work is counted in the bytes that could be copied in the same time. */
static inline size_t tn_work_to_scan(size_t scattered_slots) { return 16 * scattered_slots; }
static inline size_t tn_work_to_empty(size_t live, size_t incoming_slots) {
    /* An old slot misses the cache more often, and so does its target. */
    return live + tn_work_to_scan(3 * incoming_slots + 256);
}

#endif
