/* The settings and disturbances that the mutator runs under. */
#include "tests/model/model.h"

#define SMALL "nursery=64K; heap_min=2M; "
#define SERIAL SMALL "workers=0; "

const model_scenario model_scenarios[] = {
    {"plain", ALL_MODES, SERIAL, TN_MIB, 1, 100, .capped = false},
    {"adaptive", ALL_MODES, "workers=0", 4 * TN_MIB, 1, 100, .own_schedule = true},
    {"ageing", GENERATIONAL, "nursery=512K; promote_age=3; workers=0", 2 * TN_MIB, 1, 100,
     .capped = false},
    {"tiny-nursery", GENERATIONAL, "nursery=4K; promote_age=0; workers=0", TN_MIB / 4, 1, 25,
     .capped = false},
    {"sliced", GENERATIONAL, SERIAL "pause_target=200us", TN_MIB, 1, 100, .own_schedule = true,
     .pause_target = true},
    {"conservative", ALL_MODES, SERIAL, TN_MIB, 1, 100, .conservative = true},
    {"capped", ALL_MODES, "heap_max=3M; workers=0", 3 * TN_MIB, 1, 50, .capped = true},
    {"bulk", ALL_MODES, "heap_max=6M; workers=0", TN_MIB / 4, 1, 10, .capped = true, .bulk = true},
    {"faults", ALL_MODES, SERIAL, TN_MIB, 1, 100, .faults = true},
    {"short-mark-stack", ALL_MODES, SERIAL, TN_MIB, 1, 50, .mark_stack_limit = 4},
    {"fork", EACH_MODE, SERIAL, TN_MIB / 2, 1, 50, .forks = true},
    {"verify", EACH_MODE, SERIAL "verify=on", TN_MIB / 4, 1, 25, .capped = false},
    {"stress", EACH_MODE, SERIAL "stress=50", TN_MIB / 4, 1, 10, .capped = false},
    {"no-cycles", REFCOUNT, SERIAL "cycles=off", TN_MIB, 1, 100, .leaks_cycles = true},

    {"one-worker", GENERATIONAL, SMALL "workers=1", TN_MIB, 1, 100, .concurrent = true},
    {"three-workers", GENERATIONAL, SMALL "workers=3", TN_MIB, 1, 100, .concurrent = true,
     .mark_stack_limit = 64},
    {"threads", ALL_MODES, SMALL "workers=2", TN_MIB, 4, 100, .concurrent = true},
    {"threads-conservative", EACH_MODE, SMALL "workers=1", TN_MIB, 3, 50, .concurrent = true,
     .conservative = true},
    {"threads-capped", EACH_MODE, "heap_max=4M; workers=1", 4 * TN_MIB, 3, 50, .concurrent = true,
     .capped = true},
    /* Not `capped`: with so little live, no allocation may fail. */
    {"threads-scopes", EACH_MODE, "heap_max=32M; workers=1", TN_MIB / 4, 4, 10, .concurrent = true,
     .many_scopes = true},
    {"threads-faults", EACH_MODE, SMALL "workers=2", TN_MIB, 2, 50, .concurrent = true,
     .faults = true},
    {"threads-fork", EACH_MODE, SMALL "workers=2", TN_MIB / 2, 3, 50, .concurrent = true,
     .forks = true},
};

const size_t model_scenario_count = TN_COUNT_OF(model_scenarios);
