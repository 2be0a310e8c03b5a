/* How a benchmark program fails, and allocation that ends it when memory runs out. */
#ifndef BENCH_FAILURE_H
#define BENCH_FAILURE_H

#include <stdint.h>

#include "allocators/allocator.h"

enum exit_status { EXIT_OUT_OF_MEMORY = 1, EXIT_USAGE = 2, EXIT_WRONG_RESULT = 3 };

/* Ends the program. `m` is NULL on a thread that could not attach. */
_Noreturn void out_of_memory(mutator *m);

static inline void *checked(mutator *m, void *object) {
    if (__builtin_expect(!object, 0)) out_of_memory(m);
    return object;
}

#define NEW(m, type) ((type *)checked(m, TRY_NEW(m, type)))

static inline void **new_table(mutator *m, int64_t count) {
    return checked(m, try_new_table(m, (size_t)count));
}

#endif
