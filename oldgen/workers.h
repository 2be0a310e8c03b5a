/* The threads that mark beside the mutators, and help in long pauses, with marking or copying. They
 * start on first use. Only the thread that has stopped the world calls these. */
#ifndef TN_WORKERS_H
#define TN_WORKERS_H

#include "oldgen/marker.h"
#include "runtime/heap/pause.h"

typedef struct tn_worker {
    struct tn_workers *team;
    pthread_t thread;
    uint64_t errands_seen;
    tn_event stretch; /* its marking since it was last reported; no duration if none */
    tn_marker marker;
} tn_worker;

/* Guarded by the pool's lock. */
typedef struct tn_workers {
    tn_mark_pool *pool;
    tn_candidates *candidates;
    pthread_cond_t one_rested;
    tn_worker *members[TN_MOST_WORKERS];
    size_t count;   /* that exist */
    size_t started; /* the first of them, which have threads; fewer after a fork */
    size_t busy;
    bool may_run;
    bool helped; /* a pause's thread is marking with them */
    bool quitting;
    void (*errand)(void *context); /* what a pause wants each of them to do, once */
    void *errand_context;
    uint64_t errands_posted;
    size_t on_errand;
    bool prefault_wanted; /* regions have been set aside, and none of them is faulting those in */
} tn_workers;

void tn_workers_init(tn_workers *workers, tn_mark_pool *pool, tn_candidates *candidates);
void tn_workers_destroy(tn_workers *workers);

/* Starts the threads that the settings allow. Returns whether there are any. */
bool tn_workers_start(tn_workers *workers);
/* Lets them take work from the pool, until they are halted. */
void tn_workers_run(tn_workers *workers, bool helped);
/* Returns once none is marking. They keep their stacks. */
void tn_workers_halt(tn_workers *workers);
/* Whether they have done all that they can, apart from the barrier's log. */
bool tn_workers_out_of_work(tn_workers *workers);
/* Marks beside them until all are out of work, `enough` bytes are marked, or the deadline. */
void tn_workers_help(tn_workers *workers, tn_marker *marker, size_t enough, uint64_t deadline_ns);
/* The same while they are running, and they go on afterwards, contended. Returns whether it stopped
 * with work left. */
bool tn_workers_join(tn_workers *workers, tn_marker *marker, size_t enough, uint64_t deadline_ns);
/* While they are halted: moves one's stack to `marker`, whose own is empty. */
bool tn_workers_give_stack(tn_workers *workers, tn_marker *marker);

/* Has each of them call `errand` as soon as it can, ahead of any marking. */
void tn_workers_post_errand(tn_workers *workers, void (*errand)(void *context), void *context);
/* Waits for those that have begun it. The others never will. */
void tn_workers_end_errand(tn_workers *workers);

/* Has them fault in the next `bytes` that the heap will grow into, since a first touch is dear. */
void tn_workers_prefault(tn_workers *workers, size_t bytes);

/* Adds their time to the pause's events and the statistics. */
void tn_workers_report(tn_workers *workers, tn_pause *pause);
/* In the child of a fork, where they were halted and their threads are gone. */
void tn_workers_forget_threads(tn_workers *workers);

#endif
