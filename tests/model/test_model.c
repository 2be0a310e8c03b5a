/* Runs the model in every scenario, and shows that the runs reach what they are meant to. */
#include "tests/model/model.h"
#include "tests/support/harness.h"

static model_config config_for(const fixture *f, const model_scenario *scenario, uint64_t seed) {
    size_t operations = UNDER_TSAN ? MODEL_OPERATIONS / 2 : MODEL_OPERATIONS;
    return (model_config){f->mode, scenario, seed, operations, NULL, 0, false};
}

/* The seeds of one scenario are consecutive, so each has another encoding of values. */
static model_coverage run_scenarios(fixture *f, bool concurrent, unsigned seeds) {
    model_coverage coverage = {0};
    uint64_t seed = f->mode->bit;
    for (size_t i = 0; i < model_scenario_count; i++) {
        const model_scenario *scenario = &model_scenarios[i];
        if (scenario->concurrent != concurrent || !mode_is(f, scenario->modes)) continue;
        for (unsigned run = 0; run < (i == 0 ? MODEL_ENCODINGS : seeds); run++) {
            model_config config = config_for(f, scenario, seed++);
            model_run(&config, &coverage);
        }
    }
    assert_at_least(coverage.exact_checks, 1);
    assert_at_least(coverage.weak_cleared, 1);
    assert_at_least(coverage.resurrected, 1);
    if (mode_is(f, FOUR_MODES)) {
        assert_at_least(coverage.failed_allocations, 1);
        assert_at_least(coverage.forks, 1);
    }
    return coverage;
}

static void assert_whole_cycles(const model_coverage *coverage) {
    static const char *const phases[] = {"roots",         "remembered", "copy",           "promote",
                                         "start marking", "mark",       "finish marking", "sweep",
                                         "compact",       "release"};
    for (size_t i = 0; i < TN_COUNT_OF(phases); i++)
        if (!model_reached_phase(coverage, phases[i])) fail_msg("no run reached \"%s\"", phases[i]);
    assert_at_least(coverage->forks_while_marking, 1);
    assert_at_least(coverage->paths.promotions_in_place, 1);
    assert_at_least(coverage->paths.regions_evacuated, 1);
    assert_at_least(coverage->paths.cycles_abandoned, 1);
    assert_at_least(coverage->paths.mark_overflows, 1);
}

TEST(serial_scenarios, ALL_MODES) {
    model_coverage coverage = run_scenarios(f, false, mode_is(f, GENERATIONAL) ? 3 : 1);
    assert_at_least(coverage.paths.ephemeron_steps, 1);
    if (mode_is(f, MARKSWEEP)) assert_at_least(coverage.paths.pointer_reversals, 1);
    if (!mode_is(f, GENERATIONAL)) return;
    assert_whole_cycles(&coverage);
    assert_at_least(coverage.paths.remembered_overflows, 1);
    assert_at_least(coverage.paths.evacuation_failures, 1);
}

TEST(concurrent_scenarios, ALL_MODES) {
    model_coverage coverage = run_scenarios(f, true, mode_is(f, GENERATIONAL) ? 2 : 1);
    if (!mode_is(f, GENERATIONAL)) return;
    assert_whole_cycles(&coverage);
    assert_at_least(coverage.worker_events, 1);
}

static uint64_t history_of(model_config config) {
    model_coverage coverage = {0};
    config.operations /= 4;
    model_run(&config, &coverage);
    return coverage.history;
}

TEST(serial_run_repeats_from_its_seed, GENERATIONAL) {
    uint64_t history = history_of(config_for(f, model_scenarios, 7));
    assert_int_equal(history_of(config_for(f, model_scenarios, 7)), history);
    assert_int_not_equal(history_of(config_for(f, model_scenarios, 8)), history);
}

TEST(serial_run_follows_a_byte_string, FOUR_MODES) {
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

/* The other two modes need no barrier. */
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
