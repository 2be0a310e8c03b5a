/* See failure.h. */
#include <errno.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "failure.h"

void out_of_memory(mutator *m) {
    static atomic_flag exiting = ATOMIC_FLAG_INIT;
    if (!atomic_flag_test_and_set(&exiting)) {
        fprintf(stderr, "%s: out of memory\n", program_invocation_short_name);
        exit(EXIT_OUT_OF_MEMORY);
    }
    /* Only one thread may call exit, and its exit handlers may need the others out of the way. */
    if (m) mutator_wait_begin(m);
    for (;;) pause();
}
