/* The collectors that tests run on: each mode, with mark-sweep once for each fit policy. */
#ifndef TEST_MODES_H
#define TEST_MODES_H

enum {
    GENERATIONAL = 1,
    SEGREGATED_FIT = 2,
    FIRST_FIT = 4,
    BEST_FIT = 8,
    SEMISPACE = 16,
    REFCOUNT = 32,
    ONEPASS = 64,
    BUDDY_FIT = 128,
    FIBONACCI_FIT = 256,

    BUDDY_SYSTEMS = BUDDY_FIT | FIBONACCI_FIT,
    MARKSWEEP = SEGREGATED_FIT | FIRST_FIT | BEST_FIT | BUDDY_SYSTEMS,
    MOVING = GENERATIONAL | SEMISPACE,
    EACH_MODE = MOVING | SEGREGATED_FIT | REFCOUNT | ONEPASS, /* each, with its default fit */
    ALL_MODES = EACH_MODE | MARKSWEEP,
    ONCE = GENERATIONAL /* for what does not depend on the mode */
};

typedef struct test_mode {
    unsigned bit;
    const char *name;
    const char *settings;
} test_mode;

#define MODE_COUNT 9
extern const test_mode test_modes[MODE_COUNT];

#endif
