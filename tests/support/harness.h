/* Runs each TEST as one cmocka test per mode. A program's argument, if it has one, is a pattern
 * that picks tests by name: `test-roots '*handle*refcount'`. */
#ifndef TEST_HARNESS_H
#define TEST_HARNESS_H

#include "tests/support/modes.h"
#include "tests/support/objects.h"
#include "tests/support/process.h"
#include "tests/support/random.h"
#include "tests/support/schedule.h"
#include <setjmp.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

typedef struct fixture {
    const test_mode *mode;
    tn_options options; /* change these two before opening the heap */
    tn_test_hooks hooks;
    void *data; /* the test's, for callbacks: options.data is the fixture */
    uint64_t random;
    tn_heap *heap;
    tn_thread *t;
    tn_error error;
    size_t misuses; /* not yet claimed by assert_misuse */
    char misuse[512];
} fixture;

typedef struct test_case {
    const char *name;
    void (*run)(fixture *f);
    unsigned modes;
} test_case;

void register_test(test_case test);
int run_registered_tests(const char *pattern);

/* Defines a test, whose body has the fixture `f`. A heap that it leaves open is verified and
 * destroyed, and misuse that it did not expect fails it. */
#define TEST(name, modes)                                            \
    static void name(fixture *f);                                    \
    __attribute__((constructor)) static void register_##name(void) { \
        register_test((test_case){#name, name, modes});              \
    }                                                                \
    static void name(__attribute__((unused)) fixture *f)

/* Makes a heap in the fixture's mode with further settings, or leaves the reason in f->error. */
tn_heap *create_heap(fixture *f, const char *settings);
/* Closes the fixture's heap if it has one, creates another and attaches to it. */
tn_thread *open_heap(fixture *f, const char *settings);
/* No TN_ROOTS scope may be open. */
void close_heap(fixture *f);

static inline bool mode_is(const fixture *f, unsigned modes) { return f->mode->bit & modes; }

/* Runs `run(f)` in a child process, which must succeed. */
child_result assert_in_child(fixture *f, void (*run)(void *f));

#define assert_at_most(value, most) assert_in_range(value, 0, most)
#define assert_at_least(value, least) assert_in_range(value, least, UINT64_MAX)
#define assert_contains(text, part)                                               \
    do {                                                                          \
        if (!strstr(text, part)) fail_msg("\"%s\" is not in \"%s\"", part, text); \
    } while (0)
/* Exactly one misuse has been reported since the last of these, and it names `call`. */
#define assert_misuse(f, call)              \
    do {                                    \
        assert_int_equal((f)->misuses, 1);  \
        assert_contains((f)->misuse, call); \
        (f)->misuses = 0;                   \
    } while (0)

#endif
