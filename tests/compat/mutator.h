/* Threads that change a graph of objects at random, and compare it with a model in plain C. */
#ifndef COMPAT_MUTATOR_H
#define COMPAT_MUTATOR_H

#include "dialect.h"

#define MOST_DIALECTS 3
#define MOST_THREADS 3

typedef struct scenario {
    const char *name, *settings;
    size_t steps; /* of each thread, at least */
    size_t threads;
    size_t links;    /* in the chain that a marking follows before it reaches the graph */
    size_t markings; /* to be finished with stores between their pauses; generational mode only */
    bool needs_workers;
} scenario;

typedef struct trial {
    const scenario *scenario;
    const char *mode; /* as settings */
    encoding values;
    const dialect *dialects[MOST_DIALECTS]; /* each operation takes one at random */
    size_t dialect_count;
    const dialect *creator; /* of the heap */
    uint64_t seed;
} trial;

/* Aborts at the first difference. */
void run_trial(const trial *plan);

#endif
