/* A random mutator that does everything twice: to a heap, and to a plain model of the object graph.
 * After each pause the two are compared. A difference prints how to repeat the run, and aborts. */
#ifndef MODEL_H
#define MODEL_H

#include "collectors/create.h"
#include "tests/support/modes.h"

typedef struct model_scenario {
    const char *name;
    unsigned modes;
    const char *settings;
    size_t live_bytes; /* the mutator drops references while it has more than this */
    unsigned threads;
    unsigned percent; /* of the usual number of operations, for the scenarios that are slow */
    size_t mark_stack_limit;
    bool concurrent;   /* it has several threads or workers, so a seed does not repeat exactly */
    bool own_schedule; /* the collector goes by its clocks and sizes, not by the seed */
    bool conservative;
    bool capped; /* memory may run out */
    bool bulk;   /* it fills the heap with handles and roots; for one thread */
    bool pause_target;
    bool many_scopes;
    bool faults;
    bool forks;
    bool leaks_cycles;
} model_scenario;

extern const model_scenario model_scenarios[];
extern const size_t model_scenario_count;

typedef struct model_config {
    const test_mode *mode;
    const model_scenario *scenario;
    uint64_t seed; /* also picks the encoding of values */
    size_t operations;
    /* If not NULL, the first thread takes its choices from these bytes, and stops at their end. */
    const uint8_t *bytes;
    size_t byte_count;
    bool omit_barrier; /* a deliberate bug, which the model alone must then find */
} model_config;

#define MODEL_ENCODINGS 7
#define MODEL_OPERATIONS 40000
#define MODEL_MOST_PHASES 32
#define MODEL_MOST_DEEDS 128

/* What runs have reached. Each run adds to it. */
typedef struct model_coverage {
    uint64_t operations;
    uint64_t checks;
    uint64_t exact_checks; /* that also showed all garbage to be gone */
    uint64_t failed_allocations;
    uint64_t shortages_after_collection, shortages_without_collection; /* those that were judged */
    uint64_t bulk_fills;
    uint64_t contested_races;
    uint64_t weak_cleared;
    uint64_t weak_slots_cleared, resized_in_place;
    uint64_t weak_cleared_among_dead; /* reachable only from objects that await finalization */
    uint64_t finalized;
    uint64_t finalized_in_destruction;
    uint64_t resurrected;
    uint64_t forks;
    uint64_t forks_while_marking;
    uint64_t worker_events;
    uint64_t history; /* a hash of every pause's phases and sizes */
    tn_path_counts paths;
    const char *phases[MODEL_MOST_PHASES];
    uint8_t deeds[MODEL_MOST_DEEDS]; /* a bit for each stage of the cycle; see deeds.h */
} model_coverage;

void model_run(const model_config *config, model_coverage *coverage);
bool model_reached_phase(const model_coverage *coverage, const char *name);
/* Names a public function, or a use of one, that the runs have left out; or returns NULL. */
const char *model_missing_deed(const model_coverage *coverage, bool in_every_stage);

/* The arguments that repeat the current run, as a line of text for signal handlers. */
extern char model_repeat_line[160];

#endif
