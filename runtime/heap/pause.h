/* The record of one pause: what is asked of the collector, and the events that it produces. */
#ifndef TN_PAUSE_H
#define TN_PAUSE_H

#include "runtime/heap/heap.h"
#include "runtime/memory/regions.h"
#include "runtime/os/os.h"

typedef struct tn_request {
    const tn_layout *layout;
    size_t length;
    size_t size;      /* with the hidden words */
    size_t alignment; /* nonzero for an object that must never move */
    size_t unzeroed;  /* so much of the payload may be left as it is */
    uintptr_t caller; /* the program's call, if the thread is sampled */
    bool forced;      /* go past the budget that would start a collection, up to the cap */
} tn_request;

static inline bool tn_may_take_region(tn_memory *memory, const tn_request *request) {
    return request->forced || tn_regions_can_spare_one(memory);
}

typedef enum tn_goal {
    TN_GOAL_PROGRESS, /* whatever is due */
    TN_GOAL_MINOR,    /* trace the young objects, and do whatever else is due */
    TN_GOAL_IDLE,     /* work ahead until the deadline */
    TN_GOAL_FULL,
    TN_GOAL_STRESS /* as full, and move everything that can move to fresh memory */
} tn_goal;

#define TN_PAUSE_EVENTS 48

typedef struct tn_pause {
    tn_heap *heap;
    tn_mutator *mutator;
    tn_goal goal;
    const tn_request *request; /* the allocation that is waiting, or NULL */
    uint64_t began_ns;         /* as if the verifier had taken no time */
    uint64_t offered_ns;       /* by tn_idle */
    const char *young_reason,
        *old_reason;  /* for the log: why the collector did what it did, or NULL */
    bool work_left;   /* set by the collector: a cycle is under way */
    tn_event summary; /* the collector sets `name` and the young generation's sizes */
    tn_event events[TN_PAUSE_EVENTS];
    size_t event_count;
    tn_event *open_phase;
} tn_pause;

/* Ends the current phase, and starts one called `name` unless that is NULL. */
void tn_pause_phase(tn_pause *pause, const char *name);
/* Adds an event that has ended. Returns NULL if there is no room. */
tn_event *tn_pause_add_event(tn_pause *pause, tn_event event);

#endif
