/* Layouts and globals. */
#include "cells.h"

typedef struct partial {
    cell *listed, *forgotten;
    const char *name;
} partial;
TN_STRUCT(partial_type, partial, listed); /* expect: missing-field */

typedef struct untyped {
    void *payload, *context;
} untyped;
TN_STRUCT(untyped_type, untyped); /* expect: missing-field */

typedef struct wrong_tail {
    long count;
    cell *items[];
} wrong_tail;
TN_LAYOUT(static, tail_type, NULL, TN_DATA_TAIL(wrong_tail, items)); /* expect: missing-field */

typedef struct derived {
    cell base;
    cell *more[2];
} derived;
TN_STRUCT(derived_type, derived, base.next, base.other, more);

static cell *loose; /* expect: unregistered-global */
static cell *registered, *never_set, *many[4];
static void *untyped_global; /* expect: unregistered-global */
static cell *scanned;
static struct {
    cell *first, *second, *third;
} state; /* expect: unregistered-global */

static void scan(void *data, tn_visitor *visitor) {
    (void)data;
    tn_visit(visitor, &scanned);
}

static void add_root(tn_thread *t, cell **slots, size_t count) { tn_roots_add(t, slots, count); }

cell *start(tn_thread *t, untyped *u) {
    static cell *cache; /* expect: unregistered-global */
    tn_roots_add(t, &registered, 1);
    tn_roots_add(t, &state.first, 2);
    tn_roots_add_scanner(t, scan, NULL);
    add_root(t, many, 4);
    TN_ROOTS(t, u);
    cell *c = make(t);
    loose = registered = scanned = many[1] = cache = c;
    untyped_global = c;
    state.first = state.second = state.third = c;
    TN_WRITE(t, u, payload, c);
    u->context = &state;
    return never_set;
}
