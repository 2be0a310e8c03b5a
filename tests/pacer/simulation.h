/* A heap as arithmetic, which follows the pacer's plans for a program that is a few numbers. */
#ifndef TEST_SIMULATION_H
#define TEST_SIMULATION_H

#include "pacer/pacer.h"

#define FOR_GOOD 1e18

/* `share` of what the program allocates lives while `lifetime` more bytes are. The rest dies at
 * once. */
typedef struct behaviour {
    double share, lifetime;
    double pinned_down; /* this much more survives a minor collection, held by dead old objects */
} behaviour;

/* What has happened since the last `run`, or `idle`, began. */
typedef struct record {
    size_t allocated, copied, promoted;
    size_t minors, samples, in_place, markings;
    size_t switches; /* between tracing and promoting in place, samples aside */
    size_t least_budget, most_budget, peak;
    size_t marked_in_pauses;
    uint64_t longest_slice_ns;
} record;

typedef struct simulation {
    tn_settings settings;
    tn_pacer pacer;
    tn_situation now;
    double worker_speed; /* bytes marked for each one allocated; 0 without workers */

    behaviour program;
    double phase_age; /* bytes allocated since it began to behave so */
    double retained;  /* alive from earlier phases */
    size_t promoting; /* bytes allocated since a collection last promoted nothing */
    bool was_blind;
    size_t snapshot, old_at_start;
    tn_lifetimes lifetimes;
    record record;
} simulation;

/* `sim` must stay where it is. Change its settings first, through `settings`. */
void start_simulation(simulation *sim, tn_settings settings, double worker_speed);
tn_settings usual_settings(void);

size_t live_bytes(const simulation *sim);
/* What lives for good outlasts a change of behaviour, until it is dropped. */
record run(simulation *sim, behaviour program, size_t bytes);
void drop_all_but(simulation *sim, size_t bytes);
/* Allocates one object and offers `nanoseconds`, that many `times`. */
record idle(simulation *sim, uint64_t nanoseconds, size_t times);

#endif
