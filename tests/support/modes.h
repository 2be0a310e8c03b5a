/* The collectors that tests run on: the four modes, with mark-sweep once for each fit policy. */
#ifndef TEST_MODES_H
#define TEST_MODES_H

enum {
    GENERATIONAL = 1,
    SEGREGATED_FIT = 2,
    FIRST_FIT = 4,
    BEST_FIT = 8,
    SEMISPACE = 16,
    REFCOUNT = 32,

    MARKSWEEP = SEGREGATED_FIT | FIRST_FIT | BEST_FIT,
    MOVING = GENERATIONAL | SEMISPACE,
    FOUR_MODES = MOVING | SEGREGATED_FIT | REFCOUNT,
    ALL_MODES = FOUR_MODES | MARKSWEEP,
    ONCE = GENERATIONAL /* for what does not depend on the mode */
};

typedef struct test_mode {
    unsigned bit;
    const char *name;
    const char *settings;
} test_mode;

#define MODE_COUNT 6
extern const test_mode test_modes[MODE_COUNT];

#endif
