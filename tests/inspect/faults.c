/* See faults.h. Announcements come first in the child's output, since they hold its addresses. */
#include "tests/inspect/faults.h"

#define ANNOUNCEMENT "expect: "

static void trace_bag(void *object, tn_visitor *visitor) {
    bag *self = object;
    for (size_t i = 0; i < self->count; i++) tn_visit(visitor, &self->items[i]);
}

TN_LAYOUT(, branch_type, NULL, TN_FIXED(branch), children);
TN_STRUCT(entry_type, entry, key);
TN_LAYOUT(, dictionary_type, NULL, TN_STRUCTS_TAIL(dictionary, entries, entry_type), owner);
TN_LAYOUT(, bag_type, NULL, TN_TRACED(bag, trace_bag));

void announce(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    (void)fputs(ANNOUNCEMENT, stderr);
    (void)vfprintf(stderr, format, arguments);
    (void)fputc('\n', stderr);
    va_end(arguments);
}

typedef struct trial {
    fixture *fixture;
    const char *settings;
    void (*bug)(tn_thread *t);
} trial;

static void run_trial(void *data) {
    trial *self = data;
    self->bug(open_heap(self->fixture, self->settings));
}

void assert_stopped(fixture *f, const char *settings, void (*bug)(tn_thread *t)) {
    child_result child = run_in_child(run_trial, &(trial){f, settings, bug});
    const char *report = strstr(child.output, "tenure: ");
    if (child.succeeded || !report) {
        fail_msg("the bug went unreported: %s", child.output);
        return;
    }
    tn_span rest = tn_span_of(child.output);
    assert_true(tn_span_skip(&rest, ANNOUNCEMENT));
    do {
        tn_span line = tn_span_cut(&rest, '\n');
        tn_phrase expected = tn_phrase_of("%.*s", (int)line.size, line.start);
        assert_contains(report, expected.text);
    } while (tn_span_skip(&rest, ANNOUNCEMENT));
}
