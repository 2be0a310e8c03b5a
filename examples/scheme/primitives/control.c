/* Calling primitives, and the primitives that deal with procedures, continuations and the process.
 */
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "primitive.h"
#include "runtime/text.h"

const primitive *all_primitives;

const entry *run_primitive(const entry *self) {
    const primitive *called = self->code;
    if (!accepts(self, machine.count)) fail_arity(self);
    tn_slots_frame roots;
    tn_push_slots(mutator, &roots, &arguments[1], machine.count);
    value result = called->function(&arguments[1], machine.count);
    TN_POP_ROOTS(mutator, roots);
    return called->effect == TRANSFERS ? call_target(result) : return_value(result);
}

void fail_record(value given, value descriptor) {
    if (descriptor == UNDEFINED) fail(0, "a record type is used before its definition");
    fail(given, "expected a record of type %s, got", name_of(((record *)descriptor)->fields[0]));
}

PRIMITIVE(apply, "apply", 2, ANY_NUMBER, TRANSFERS) {
    value list = args[count - 1];
    machine.count = count - 2 + list_argument_length(list);
    if (machine.count > ARGUMENT_LIMIT) fail(0, "apply: more than %d arguments", ARGUMENT_LIMIT);
    size_t i = 0;
    for (; i < count - 1; i++) arguments[i] = args[i];
    for (; list != NIL; list = cdr(list)) arguments[i++] = car(list);
    return arguments[0];
}

/* Frames never change, so these two are all that `call/cc` needs. */
PRIMITIVE(current_frame, "%current-frame", 0, 0, NO_ALLOCATION) { return (value)machine.frame; }

PRIMITIVE(set_frame, "%set-frame!", 1, 1, NO_ALLOCATION) {
    machine.frame = (frame *)args[0];
    return UNSPECIFIED;
}

PRIMITIVE(accepts, "%accepts?", 2, 2, NO_ALLOCATION) {
    return boolean(accepts(start_of(args[0]), as_integer(args[1])));
}

PRIMITIVE(equal, "equal?", 2, 2, NO_ALLOCATION) { return boolean(is_equal(args[0], args[1])); }
PRIMITIVE(abort, "%abort", 0, 0, NO_ALLOCATION) { fail_as(FAILURE_UNCAUGHT, 0, "uncaught"); }

PRIMITIVE(exit, "emergency-exit", 0, 1, NO_ALLOCATION) {
    value status = count ? args[0] : TRUE;
    machine.exit_status = is_fixnum(status) ? (int)(as_integer(status) & 255) : status == FALSE;
    fail_as(FAILURE_EXIT, 0, "exit");
}

static value list_of_strings(char **texts) {
    list_builder list = EMPTY_LIST_BUILDER;
    TN_ROOTS(mutator, list.head, list.last);
    for (; *texts; texts++) list_add(&list, string_from_text(*texts));
    return list.head;
}

PRIMITIVE(command_line, "command-line", 0, 0, ALLOCATES) {
    return list_of_strings(machine.command_line);
}

PRIMITIVE(environment, "%environment", 0, 0, ALLOCATES) { return list_of_strings(environ); }

PRIMITIVE(environment_variable, "get-environment-variable", 1, 1, ALLOCATES) {
    const char *found = getenv(text_argument(args[0]));
    return found ? string_from_text(found) : FALSE;
}

static intptr_t microseconds(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

PRIMITIVE(jiffy_rate, "jiffies-per-second", 0, 0, NO_ALLOCATION) { return fixnum(1000000); }

PRIMITIVE(current_jiffy, "current-jiffy", 0, 0, NO_ALLOCATION) {
    return fixnum(microseconds(CLOCK_MONOTONIC));
}

PRIMITIVE(current_second, "current-second", 0, 0, ALLOCATES) {
    return make_flonum((double)microseconds(CLOCK_REALTIME) / 1e6);
}

PRIMITIVE(collect_garbage, "collect-garbage", 0, 0, ALLOCATES) {
    tn_collect(mutator, TN_FULL);
    tn_run_finalizers(mutator);
    return UNSPECIFIED;
}
