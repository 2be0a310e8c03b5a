/* Starts and stops the heap, runs the loop that passes control from entry to entry, and turns a
 * failure in C into a Scheme exception or a message. */
#include "machine.h"

#include <errno.h>
#include <locale.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "objects.h"
#include "text.h"

struct machine machine;
value arguments[1 + ARGUMENT_LIMIT];
tn_thread *mutator;

static jmp_buf *innermost_attempt;

void machine_start(char **command_line) {
    setlocale(LC_CTYPE, "C.UTF-8"); /* for Unicode's cases and classes */
    machine.command_line = command_line;

    tn_options options = tn_default_options();
    options.values = tn_low_tags(TAG_BITS, REFERENCE_TAGS);
    tn_error error = {.message = "out of memory"};
    tn_heap *heap = tn_heap_create(&options, &error);
    if (heap) mutator = tn_attach(heap);
    if (!mutator || !tn_roots_add(mutator, &machine.frame, 1) ||
        !tn_roots_add(mutator, machine.ports, PORT_COUNT)) {
        fprintf(stderr, "error: %s\n", error.message);
        exit(2);
    }
}

int machine_stop(int status) {
    if (fflush(NULL) != 0 || ferror(stdout)) {
        fprintf(stderr, "error: cannot write the output: %s\n", strerror(errno));
        if (status == 0) status = 1;
    }
    tn_heap *heap = tn_heap_of(mutator);
    tn_detach(mutator);
    tn_heap_destroy(heap);
    return status;
}

bool attempt(void (*body)(void *data), void *data) {
    jmp_buf here, *outer = innermost_attempt;
    tn_checkpoint mark = tn_roots_mark(mutator);
    innermost_attempt = &here;
    if (setjmp(here)) {
        tn_roots_unwind(mutator, mark);
        innermost_attempt = outer;
        return false;
    }
    body(data);
    innermost_attempt = outer;
    return true;
}

void fail_again(void) { longjmp(*innermost_attempt, 1); }

void fail_as(failure_kind kind, value irritant, const char *format, ...) {
    va_list details;
    va_start(details, format);
    vsnprintf(machine.failure.message, sizeof machine.failure.message, format, details);
    va_end(details);
    machine.failure.kind = kind;
    machine.failure.irritant = irritant;
    fail_again();
}

void fail_out_of_memory(void) { fail_as(FAILURE_MEMORY, 0, "out of memory"); }
void fail_index(const char *who, value index) { fail(index, "%s: index out of range:", who); }
void fail_call(value given) { fail(given, "not a procedure:"); }
void fail_unbound(const char *name) { fail(0, "unbound variable: %s", name); }

void fail_type(const char *who, const char *expected, value given) {
    fail(given, "%s: expected %s, got", who, expected);
}

void fail_arity(const entry *start) {
    bool too_few = machine.count < start->minimum;
    const char *bound = start->minimum == start->maximum ? "" : too_few ? "at least " : "at most ";
    unsigned expected = too_few ? start->minimum : start->maximum;
    fail(0, "%s: expected %s%u argument%s, got %zu", start->name, bound, expected,
         expected == 1 ? "" : "s", machine.count);
}

static void print_irritant(void *unused) {
    (void)unused;
    fputc(' ', stderr);
    print(stderr, machine.failure.irritant, STYLE_WRITE);
}

void report_failure(void) {
    if (machine.failure.kind > FAILURE_MEMORY) return;
    fflush(stdout);
    fprintf(stderr, "error: %s", machine.failure.message);
    if (machine.failure.irritant) attempt(print_irritant, NULL);
    fputc('\n', stderr);
}

void gather_rest_arguments(const entry *start) {
    if (machine.count < start->minimum) fail_arity(start);
    tn_slots_frame roots;
    tn_push_slots(mutator, &roots, arguments, 1 + machine.count);
    value *rest = &arguments[1 + start->minimum];
    *rest = make_list(rest, machine.count - start->minimum);
    TN_POP_ROOTS(mutator, roots);
}

static const entry *halt(const entry *self) {
    (void)self;
    return NULL;
}

/* Calls the procedure that is in `arguments`, and returns when it does. */
static void run_call(void) {
    static const entry halt_entry = {.run = halt};
    static frame outermost = {&halt_entry, NULL};
    machine.frame = &outermost;
    for (const entry *next = start_of(arguments[0]); next;) next = next->run(next);
}

static void run_program(void *program) {
    arguments[0] = (value)program;
    machine.count = 0;
    run_call();
}

/* The failed operation cannot be resumed, so the handler does not need its frames. */
static void run_handler(void *handler) {
    value irritants = machine.failure.irritant ? cons(machine.failure.irritant, NIL) : NIL;
    TN_PUSH_ROOTS(mutator, roots, irritants);
    arguments[2] = string_from_text(machine.failure.message);
    TN_POP_ROOTS(mutator, roots);
    arguments[0] = (value)handler; /* tenure-check: ignore(missing-root). It is static. */
    arguments[1] = fixnum(machine.failure.kind);
    arguments[3] = irritants;
    machine.count = 3;
    run_call();
}

bool machine_run(value program, value handler) {
    bool finished = attempt(run_program, (void *)program);
    while (!finished && machine.failure.kind < FAILURE_MEMORY)
        /* tenure-check: ignore(missing-root). The handler is static. */
        finished = attempt(run_handler, (void *)handler);
    machine.frame = NULL;
    if (finished) return true;
    report_failure();
    if (machine.failure.kind != FAILURE_EXIT) machine.exit_status = 1;
    return false;
}
