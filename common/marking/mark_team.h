/* The workers' duty of marking, beside the mutators or beside a pause's own marker. Only the thread
 * that has stopped the world calls these. */
#ifndef TN_MARK_TEAM_H
#define TN_MARK_TEAM_H

#include "common/marking/marker.h"
#include "runtime/heap/pause.h"

typedef struct tn_team_marker {
    tn_event stretch; /* its marking since it was last reported; no duration if none */
    int thread_id;
    tn_marker marker;
} tn_team_marker;

/* Guarded by the workers' lock. */
typedef struct tn_mark_team {
    tn_duty duty;
    tn_workers *workers;
    tn_mark_pool *pool;
    tn_slot_sink *sink;
    pthread_cond_t one_rested;
    tn_team_marker *members[TN_MOST_WORKERS];
    size_t count; /* at least as many as there are workers; more after a fork */
    size_t busy;
    bool may_run;
} tn_mark_team;

void tn_mark_team_init(tn_mark_team *team, tn_mark_pool *pool, tn_slot_sink *sink);
/* The workers must have ended. */
void tn_mark_team_destroy(tn_mark_team *team);
/* In the child of a fork, where they were halted and their threads are gone. */
void tn_mark_team_forget_threads(tn_mark_team *team);

/* Starts the workers that the settings allow, each with a marker. Returns whether there are any. */
bool tn_mark_team_start(tn_mark_team *team);

/* Lets them take work from the pool, until they are halted. */
void tn_mark_team_run(tn_mark_team *team, bool helped);
/* Returns once none is marking. They keep their stacks. */
void tn_mark_team_halt(tn_mark_team *team);
/* Whether they have done all that they can, apart from the barrier's log. */
bool tn_mark_team_out_of_work(tn_mark_team *team);

/* Marks beside them until all are out of work, `enough` bytes are marked, or the deadline. */
void tn_mark_team_help(tn_mark_team *team, tn_marker *marker, size_t enough, uint64_t deadline_ns);
/* The same while they are running, and they go on afterwards, contended. Returns whether it stopped
 * with work left. */
bool tn_mark_team_join(tn_mark_team *team, tn_marker *marker, size_t enough, uint64_t deadline_ns);
/* While they are halted: moves one's stack to `marker`, whose own is empty. */
bool tn_mark_team_give_stack(tn_mark_team *team, tn_marker *marker);

/* Adds their time to the pause's events and the statistics. */
void tn_mark_team_report(tn_mark_team *team, tn_pause *pause);

#endif
