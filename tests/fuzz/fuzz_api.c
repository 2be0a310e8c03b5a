/* Fuzzes sequences of API calls, by making the choices of the model test's mutator. The input is a
 * byte each for the mode, the scenario and the seed, and then the choices. The model compares the
 * heap with its own graph after each pause. */
#include "tests/fuzz/fuzz.h"
#include "tests/model/model.h"

enum { MODE_BYTE, SCENARIO_BYTE, SEED_BYTE, FIRST_CHOICE };

/* A finding must repeat from its input, which rules out other threads. */
static const model_scenario *scenario_from(size_t index, const test_mode *mode) {
    for (;; index++) {
        const model_scenario *scenario = &model_scenarios[index % model_scenario_count];
        if (scenario->modes & mode->bit && !scenario->concurrent) return scenario;
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    if (size <= FIRST_CHOICE) return 0;
    const test_mode *mode = &test_modes[bytes[MODE_BYTE] % MODE_COUNT];
    model_config config = {.mode = mode,
                           .scenario = scenario_from(bytes[SCENARIO_BYTE], mode),
                           .seed = bytes[SEED_BYTE],
                           .operations = MODEL_OPERATIONS,
                           .bytes = bytes + FIRST_CHOICE,
                           .byte_count = size - FIRST_CHOICE};
    model_coverage coverage = {0};
    model_run(&config, &coverage);
    REQUIRE(coverage.checks > 0);
    return 0;
}
