/* Runs programs that have a bug, and objects of every shape to have it in. */
#ifndef TEST_FAULTS_H
#define TEST_FAULTS_H

#include "runtime/settings/phrase.h"
#include "tests/support/harness.h"

typedef struct branch {
    size_t weight;
    cell *children[3];
    cell *unlisted;
} branch;

typedef struct entry {
    size_t hash;
    cell *key;
} entry;

typedef struct dictionary {
    cell *owner;
    entry entries[];
} dictionary;

/* Its slots are outside the heap. */
typedef struct bag {
    cell **items;
    size_t count;
} bag;

extern const tn_layout branch_type, dictionary_type, bag_type;

/* Runs `bug` in a child on a heap with `settings`. The child must be stopped, and must have printed
 * each text that the bug announced. */
void assert_stopped(fixture *f, const char *settings, void (*bug)(tn_thread *t));
TN_PRINTF(1) void announce(const char *format, ...);

#define AT(object) ((void *)(object))

/* Defines a test whose body is a bug. */
#define BUG(name, modes, settings)                                  \
    static void name##_body(tn_thread *t);                          \
    TEST(name, modes) { assert_stopped(f, settings, name##_body); } \
    static void name##_body(tn_thread *t)

#endif
