/* A marking of the traced regions, from the roots to the weak references and finalizers. It may be
 * done in one pause, or in slices with workers in between. The world is stopped for each call. */
#ifndef TN_MARKING_H
#define TN_MARKING_H

#include "common/marking/mark_team.h"

typedef struct tn_marking {
    tn_tracer tracer;
    tn_mark_pool pool;
    tn_workers workers;
    tn_mark_team team;
    tn_marker marker; /* the one that pauses use */
} tn_marking;

/* `sink` may be NULL if no region ever is a candidate. */
void tn_marking_init(tn_marking *marking, tn_heap *heap, tn_slot_sink *sink);
void tn_marking_destroy(tn_marking *marking);

/* Marks what the roots refer to, with the workers if there are more than `roots_alone`. Handles are
 * left for later, like objects. The regions must have been prepared. */
void tn_marking_start(tn_marking *marking, tn_sorting sorting, size_t roots_alone);
/* Takes over the barrier's log. Returns about how many values are waiting. */
size_t tn_marking_add_log(tn_marking *marking, tn_bag *log);

/* Marks, with any workers that have been started, until the marking is complete (and returns
 * true), `enough` bytes are marked in all, or the deadline. If it is complete, the workers are
 * halted. */
bool tn_marking_advance(tn_marking *marking, size_t enough, uint64_t deadline_ns);
/* Leaves the rest to the workers. */
void tn_marking_continue_in_background(tn_marking *marking);
/* Forgets all outstanding work. The marks stay. */
void tn_marking_abandon(tn_marking *marking);

static inline size_t tn_marking_progress(const tn_marking *marking) {
    return TN_LOAD(marking->pool.marked_bytes);
}

#endif
