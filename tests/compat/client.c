/* A program that was compiled for 1.0, on today's shared library. With MIXED, a part of it is
 * compiled with today's headers, and works on the same objects. Each trial prints its name first,
 * and an argument picks those whose names contain it. */
#include "mutator.h"
#include <stdio.h>
#include <string.h>

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))
#define SMALL "nursery=64K; heap_min=256K; growth=1.2"

static const scenario scenarios[] = {
    {"defaults", "", .steps = 5000, .threads = 1},
    {"small", SMALL, .steps = 10000, .threads = 1},
    {"threads", SMALL, .steps = 3000, .threads = 3},
    {"verify", SMALL "; verify=on", .steps = 3000, .threads = 1},
    {"stress", "stress=5", .steps = 400, .threads = 1},
    {"slices", SMALL "; pause_target=50us; workers=0", .steps = 10000, .threads = 1, .links = 4000,
     .markings = 4},
    {"slices-verify", SMALL "; pause_target=50us; workers=0; verify=on", .steps = 1000,
     .threads = 1, .links = 2000, .markings = 1},
    {"slices-threads", SMALL "; pause_target=50us; workers=0", .steps = 3000, .threads = 3,
     .links = 2000, .markings = 4},
    {"workers", "nursery=256K; growth=1.1; workers=2", .steps = 10000, .threads = 2, .links = 5000,
     .markings = 6, .needs_workers = true},
};

/* Only the first marks while the program runs. */
static const char *const modes[] = {
    "mode=generational",
    "mode=marksweep",
    "mode=marksweep; fit=first",
    "mode=marksweep; fit=best",
    "mode=semispace",
    "mode=refcount",
    "mode=onepass",
    "mode=marksweep; fit=buddy",
    "mode=marksweep; fit=fibonacci",
};

static const struct client {
    const char *name;
    trial plan;
} clients[] = {
#ifdef MIXED
    {"mixed-in-a-1.0-heap",
     {.dialects = {&released_macros, &current_macros, &released_description},
      .dialect_count = 3,
      .creator = &released_macros}},
    {"mixed-in-a-current-heap",
     {.dialects = {&current_macros, &released_description, &released_macros},
      .dialect_count = 3,
      .creator = &current_macros}},
#else
    {"macros", {.dialects = {&released_macros}, .dialect_count = 1, .creator = &released_macros}},
    {"description",
     {.dialects = {&released_description}, .dialect_count = 1, .creator = &released_description}},
#endif
};

int main(int argc, char **argv) {
    static const char *const encodings[] = {"plain", "low-tags", "nan-boxes"};
    size_t trials = 0;
    for (size_t c = 0; c < COUNT_OF(clients); c++) {
        for (size_t s = 0; s < COUNT_OF(scenarios); s++) {
            for (size_t m = 0; m < (scenarios[s].markings ? 1 : COUNT_OF(modes)); m++) {
                trial plan = clients[c].plan;
                plan.scenario = &scenarios[s];
                plan.mode = modes[m];
                /* In turn, so that each client has each encoding in each mode. */
                plan.values = (encoding)((c + s + m) % COUNT_OF(encodings));
                plan.seed = (c * COUNT_OF(scenarios) + s) * COUNT_OF(modes) + m;
                char name[128];
                (void)snprintf(name, sizeof name, "%s/%s/%s/%s", clients[c].name, scenarios[s].name,
                               modes[m], encodings[plan.values]);
                if (argc > 1 && !strstr(name, argv[1])) continue;
                (void)fprintf(stderr, "%s\n", name);
                run_trial(&plan);
                trials++;
            }
        }
    }
    return trials == 0;
}
