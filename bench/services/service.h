/* The cases that measure the services around allocation. Each times N steps, apart from its set-up,
 * and checks its own results. The driver also builds them on 1.0, with API_OF_1_0. */
#ifndef BENCH_SERVICE_H
#define BENCH_SERVICE_H

#include <stdint.h>

#include "clock.h"
#include "failure.h"

/* Returns the nanoseconds that the steps took. Each file says what its K is. */
typedef int64_t service_fn(mutator *m, int64_t n, int64_t k);

enum { MOST_THREADS = 4096, MOST_OBJECTS = INT32_MAX };

/* X(name, least K, greatest K). Boehm has only the first. */
#define FOR_EACH_COMMON_SERVICE(X) X(finalize, 1, MOST_OBJECTS)
#define FOR_EACH_TENURE_SERVICE(X)                \
    X(beside_sleepers, 0, MOST_THREADS)           \
    X(beside_coroutines, 0, MOST_OBJECTS)         \
    X(beside_private_sleepers, 0, MOST_THREADS)   \
    X(beside_private_coroutines, 0, MOST_OBJECTS) \
    X(beside_handles, 0, MOST_OBJECTS)            \
    X(beside_finalizers, 0, MOST_OBJECTS)         \
    X(beside_weak, 0, MOST_OBJECTS)               \
    X(own_handles, 1, MOST_THREADS)               \
    X(own_pins, 1, MOST_THREADS)                  \
    X(own_finalizers, 1, MOST_THREADS)            \
    X(own_blocking, 1, MOST_THREADS)              \
    X(chain_forward, 1, MOST_OBJECTS)             \
    X(chain_backward, 1, MOST_OBJECTS)            \
    X(chain_shuffled, 1, MOST_OBJECTS)            \
    X(weak_table, 1, MOST_OBJECTS)                \
    X(weak_slots, 1, MOST_OBJECTS)

#define DECLARE_SERVICE(name, ...) service_fn run_##name;
FOR_EACH_COMMON_SERVICE(DECLARE_SERVICE)
FOR_EACH_TENURE_SERVICE(DECLARE_SERVICE)

/* Prints a figure for the driver. */
void report_figure(const char *name, int64_t value);

_Noreturn void wrong_result(const char *expected);

#define EXPECT(condition) (__builtin_expect(!!(condition), 1) ? (void)0 : wrong_result(#condition))

/* For a call that can only fail for lack of memory. */
static inline void require(mutator *m, bool succeeded) {
    if (!succeeded) out_of_memory(m);
}

/* The one kind of object. Its number shows that a reference still leads to the right one. */
typedef struct item {
    struct item *next;
    int64_t number;
} item;
OBJECT_TYPE(item, next);

static inline item *new_item(mutator *m, int64_t number) {
    item *fresh = NEW(m, item);
    fresh->number = number;
    return fresh;
}

/* A table of items, numbered from 0. */
static inline void **new_items(mutator *m, int64_t count) {
    void **table = new_table(m, count);
    ROOTS(m, table);
    for (int64_t i = 0; i < count; i++) WRITE_AT(m, table, i, new_item(m, i));
    return table;
}

static inline int64_t number_of(const item *object) { return object ? object->number : -1; }

#endif
