/* The machine that both back ends run on: the heap, the calling convention, and failure.
 *
 * A call puts the procedure in `arguments[0]` and its `count` arguments after it, then yields the
 * procedure's entry to the loop in `machine_run`. The C stack never grows, so tail calls are proper
 * and recursion is limited only by the heap. */
#ifndef SCHEME_MACHINE_H
#define SCHEME_MACHINE_H

#include "value.h"

enum { ARGUMENT_LIMIT = 1 << 20 };
enum { INPUT_PORT, OUTPUT_PORT, ERROR_PORT, PORT_COUNT };

typedef enum failure_kind {
    /* A program can catch these. */
    FAILURE_ERROR,
    FAILURE_READ,
    FAILURE_FILE,
    /* These end the run. */
    FAILURE_MEMORY,
    FAILURE_UNCAUGHT, /* its message has been printed */
    FAILURE_EXIT
} failure_kind;

extern struct machine {
    frame *frame;            /* a root: where the running procedure returns to */
    value ports[PORT_COUNT]; /* roots: the current ports, each 0 until it is first used */
    /* tenure-check: ignore(unregistered-global). Nothing collects before its receiver reads it. */
    value result;
    size_t count;
    const char *who; /* the running primitive, for messages */
    char **command_line;
    int exit_status;
    struct {
        failure_kind kind;
        /* tenure-check: ignore(unregistered-global). Its catcher takes it at once. */
        value irritant; /* or 0 */
        char message[1024];
    } failure;
} machine;

/* Not roots. A procedure takes its arguments, or roots them, before it allocates. */
extern value arguments[1 + ARGUMENT_LIMIT];

extern tn_thread *mutator;

/* Creates the heap, or exits with a message. */
void machine_start(char **command_line);
/* Closes every port, destroys the heap, and returns the process's exit status. */
int machine_stop(int status);

/* Calls the procedure `program`. Errors from C become calls of `handler`. Both are static closures.
 * Returns false if the run ended in a failure, which it has reported. */
bool machine_run(value program, value handler);

/* Calls `body`. Returns false, with `machine.failure` set, if it failed. */
bool attempt(void (*body)(void *data), void *data);
void report_failure(void);

/* These leave by longjmp, to the innermost `attempt`. */
#define FAILS __attribute__((noreturn, cold))
FAILS __attribute__((format(printf, 3, 4))) void fail_as(failure_kind kind, value irritant,
                                                         const char *format, ...);
#define fail(irritant, ...) fail_as(FAILURE_ERROR, irritant, __VA_ARGS__)
FAILS void fail_again(void);
FAILS void fail_out_of_memory(void);
FAILS void fail_type(const char *who, const char *expected, value given);
FAILS void fail_index(const char *who, value index);
FAILS void fail_call(value given);
FAILS void fail_arity(const entry *start);
FAILS void fail_unbound(const char *name);

/* Passes on the result of an allocation, unless it failed. */
INLINE void *allocated(void *memory) {
    if (UNLIKELY(!memory)) fail_out_of_memory();
    return memory;
}

INLINE const entry *call_target(value procedure) {
    if (UNLIKELY(!is_procedure(procedure))) fail_call(procedure);
    return start_of(procedure);
}

INLINE const entry *return_value(value result) {
    machine.result = result;
    return machine.frame->resume;
}

INLINE bool accepts(const entry *start, size_t count) {
    return count >= start->minimum && count <= start->maximum;
}

INLINE value defined(value contents, const char *name) {
    if (UNLIKELY(contents == UNDEFINED)) fail_unbound(name);
    return contents;
}

/* Replaces the arguments beyond the required ones with a list of them. May collect. */
void gather_rest_arguments(const entry *start);

#endif
