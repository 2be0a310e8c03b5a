/* See filter.h. */
#include "tests/hosts/filter.h"
#include "tests/support/process.h"
#include <sys/prctl.h>

#define MOST_CALLS 128

/* From the kernel's ABI, since musl's compiler does not see the kernel's headers. */
typedef struct instruction {
    uint16_t code;
    uint8_t skip_if_true, skip_if_false;
    uint32_t operand;
} instruction;
typedef struct program {
    unsigned short length;
    const instruction *instructions;
} program;
enum { LOAD_WORD = 0x20, JUMP_IF_EQUAL = 0x15, RETURN = 0x06, MODE_FILTER = 2 };
#define KILL_PROCESS 0x80000000U
#define RETURN_ERRNO 0x00050000U
#define ALLOW 0x7fff0000U

static instruction verdict(int outcome) {
    return (instruction){.code = RETURN,
                         .operand = outcome == ALLOWED ? ALLOW
                                    : outcome == FATAL ? KILL_PROCESS
                                                       : RETURN_ERRNO | (unsigned)outcome};
}

void filter_calls(const int *calls, size_t count, int outcome, int outcome_of_others) {
    REQUIRE(count <= MOST_CALLS);
    instruction code[MOST_CALLS + 3] = {{.code = LOAD_WORD}}; /* the call's number comes first */
    for (size_t i = 0; i < count; i++)
        code[1 + i] = (instruction){JUMP_IF_EQUAL, (uint8_t)(count - i), 0, (uint32_t)calls[i]};
    code[count + 1] = verdict(outcome_of_others);
    code[count + 2] = verdict(outcome);
    program filter = {(unsigned short)(count + 3), code};
    REQUIRE(prctl(PR_SET_NO_NEW_PRIVS, 1L, 0L, 0L, 0L) == 0);
    REQUIRE(prctl(PR_SET_SECCOMP, (long)MODE_FILTER, &filter) == 0);
}

static void filter_nothing(void *unused) {
    (void)unused;
    filter_calls(NULL, 0, ALLOWED, ALLOWED);
}

/* A sanitizer's runtime makes calls of its own, and qemu-user has no filters. */
bool filters_are_available(void) {
    return PROCESS_IS_PLAIN && run_in_child(filter_nothing, NULL).succeeded;
}
