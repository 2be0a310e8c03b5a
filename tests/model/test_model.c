/* Runs the model in every scenario, and shows that the runs reach what they are meant to. */
#include "runtime/os/os.h"
#include "tests/model/model.h"
#include "tests/support/harness.h"

static model_config config_for(const fixture *f, const model_scenario *scenario, uint64_t seed) {
    size_t operations = SANITIZED ? MODEL_OPERATIONS / 2 : MODEL_OPERATIONS;
    return (model_config){f->mode, scenario, seed, operations, NULL, 0, false};
}

/* The seeds of one scenario are consecutive, so each has another encoding of values. */
static void run_scenarios(fixture *f, bool concurrent, unsigned seeds, uint64_t *next_seed,
                          model_coverage *coverage) {
    for (size_t i = 0; i < model_scenario_count; i++) {
        const model_scenario *scenario = &model_scenarios[i];
        if (scenario->concurrent != concurrent || !mode_is(f, scenario->modes)) continue;
        for (unsigned run = 0; run < (i == 0 ? MODEL_ENCODINGS : seeds); run++) {
            model_config config = config_for(f, scenario, (*next_seed)++);
            model_run(&config, coverage);
        }
    }
}

/* Names something that the runs should have reached and have not, or returns NULL. */
static const char *first_gap(const fixture *f, bool concurrent, const model_coverage *coverage) {
#define GOAL(counter, modes) {#counter, coverage->counter, modes}
    const struct {
        const char *name;
        uint64_t count;
        unsigned modes;
    } goals[] = {
        GOAL(exact_checks, ALL_MODES),
        GOAL(weak_cleared, ALL_MODES),
        GOAL(weak_slots_cleared, ALL_MODES),
        GOAL(resized_in_place, GENERATIONAL | SEMISPACE),
        GOAL(weak_cleared_among_dead, ALL_MODES),
        GOAL(finalized_in_destruction, ALL_MODES),
        GOAL(resurrected, ALL_MODES),
        GOAL(failed_allocations, EACH_MODE),
        GOAL(shortages_after_collection, concurrent ? 0 : ALL_MODES),
        GOAL(shortages_without_collection, concurrent ? 0 : ALL_MODES),
        GOAL(bulk_fills, concurrent ? 0 : ALL_MODES),
        GOAL(contested_races, concurrent ? ALL_MODES : 0),
        GOAL(forks, EACH_MODE),
        GOAL(forks_while_marking, GENERATIONAL),
        GOAL(paths.promotions_in_place, GENERATIONAL),
        GOAL(paths.regions_evacuated, GENERATIONAL),
        GOAL(paths.cycles_abandoned, GENERATIONAL),
        GOAL(paths.mark_overflows, GENERATIONAL),
        GOAL(paths.sorted_batches, GENERATIONAL),
        GOAL(paths.exemptions, GENERATIONAL),
        GOAL(paths.traces_put_off, GENERATIONAL),
        GOAL(paths.shared_root_scans, concurrent ? GENERATIONAL : 0),
        GOAL(paths.shared_compactions, concurrent ? GENERATIONAL : 0),
        GOAL(worker_events, concurrent ? GENERATIONAL : 0),
        GOAL(paths.shared_evacuations, concurrent ? GENERATIONAL : 0),
        GOAL(paths.ephemeron_steps, concurrent ? 0 : ALL_MODES),
        GOAL(paths.pointer_reversals, concurrent ? 0 : MARKSWEEP),
        GOAL(paths.remembered_overflows, concurrent ? 0 : GENERATIONAL),
        GOAL(paths.evacuation_failures, concurrent ? 0 : GENERATIONAL),
    };
#undef GOAL
    for (size_t i = 0; i < TN_COUNT_OF(goals); i++)
        if (mode_is(f, goals[i].modes) && !goals[i].count) return goals[i].name;

    static const char *const phases[] = {"roots",         "remembered", "copy",           "promote",
                                         "start marking", "mark",       "finish marking", "sweep",
                                         "compact",       "release"};
    for (size_t i = 0; i < TN_COUNT_OF(phases); i++)
        if (mode_is(f, GENERATIONAL) && !model_reached_phase(coverage, phases[i])) return phases[i];
    return model_missing_deed(coverage, mode_is(f, GENERATIONAL) && !concurrent);
}

static void run_until_covered(fixture *f, bool concurrent, unsigned seeds, unsigned most_rounds) {
    model_coverage coverage = {0};
    uint64_t next_seed = f->mode->bit;
    const char *gap;
    do run_scenarios(f, concurrent, seeds, &next_seed, &coverage);
    while ((gap = first_gap(f, concurrent, &coverage)) && --most_rounds);
    if (gap) fail_msg("no run reached \"%s\"", gap);
}

/* The shorter runs under a sanitizer may need further seeds. */
TEST(serial_scenarios, ALL_MODES) {
    run_until_covered(f, false, mode_is(f, GENERATIONAL) ? 3 : 1, SANITIZED ? 4 : 1);
}

/* What these reach depends on the scheduler, so they go on to further seeds while there is a gap.
 */
TEST(concurrent_scenarios, ALL_MODES) {
    run_until_covered(f, true, mode_is(f, GENERATIONAL) ? 2 : 1, 20);
}

static uint64_t history_of(model_config config) {
    model_coverage coverage = {0};
    config.operations /= 4;
    model_run(&config, &coverage);
    return coverage.history;
}

TEST(serial_run_repeats_from_its_seed, GENERATIONAL) {
    uint64_t history = history_of(config_for(f, model_scenarios, 7));
    /* In another process, the heap would be somewhere else. */
    for (size_t displacement = 130 * TN_MIB; displacement <= 132 * TN_MIB;
         displacement += 2 * TN_MIB) {
        void *taken = tn_os_reserve(displacement, 2 * TN_MIB);
        assert_non_null(taken);
        assert_int_equal(history_of(config_for(f, model_scenarios, 7)), history);
        tn_os_unreserve(taken, displacement);
    }
    assert_int_not_equal(history_of(config_for(f, model_scenarios, 8)), history);
}

TEST(serial_run_follows_a_byte_string, EACH_MODE) {
    static uint8_t bytes[20000];
    for (size_t i = 0; i < sizeof bytes; i++) bytes[i] = (uint8_t)random_below(&f->random, 256);
    model_config config = config_for(f, model_scenarios, 1);
    config.bytes = bytes;
    config.byte_count = sizeof bytes;
    model_coverage coverage = {0};
    model_run(&config, &coverage);
    assert_in_range(coverage.operations, sizeof bytes / 20, sizeof bytes / 2);
}

static void run_config(void *config) { history_of(*(model_config *)config); }

/* The other modes need no barrier. */
TEST(serial_run_catches_a_removed_barrier, GENERATIONAL | REFCOUNT) {
    model_config config = config_for(f, model_scenarios, 5);
    assert_true(run_in_child(run_config, &config).succeeded);
    config.omit_barrier = true;
    child_result result = run_in_child(run_config, &config);
    assert_false(result.succeeded);
    /* A sanitizer sees the dead object first, and wrong counts can crash the collector itself. */
    if (!SANITIZED && mode_is(f, GENERATIONAL))
        assert_contains(result.output, "the heap and the model differ");
}
