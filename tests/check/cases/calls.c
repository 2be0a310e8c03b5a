/* Which calls may collect. */
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>

#include "cells.h"

static tn_thread *mutator;

static void odd(int n);
static void even(int n) { n ? odd(n - 1) : (void)make(mutator); }
static void odd(int n) { even(n - 1); }
static int pure(int n) { return n ? pure(n - 1) : puts("done"); }

long inferred(cell *a) {
    a->value = pure(3);
    odd(3);
    return a->value; /* expect: missing-root */
}

void unknown(void);
TN_NO_COLLECT void promised(void);
typedef void (*quiet_fn)(void) TN_NO_COLLECT;
struct hooks {
    TN_NO_COLLECT void (*quiet)(void);
    void (*loud)(void);
};

long marked(cell *a, quiet_fn quiet, const struct hooks *hooks) {
    promised();
    quiet();
    hooks->quiet();
    return a->value;
}

long not_defined(cell *a) {
    unknown();
    return a->value; /* expect: missing-root */
}

long indirect(cell *a, const struct hooks *hooks) {
    hooks->loud();
    return a->value; /* expect: missing-root */
}

static int compare_quietly(const void *a, const void *b) { return *(char *)a - *(char *)b; }
static int compare_loudly(const void *a, const void *b) { return make(mutator) && a == b; }

long callbacks(cell *a, char *text) {
    qsort(text, 4, 1, compare_quietly);
    a->value++;
    qsort(text, 4, 1, compare_loudly);
    return a->value; /* expect: missing-root */
}

static void raise_error(void) {
    printf("%p\n", (void *)make(mutator));
    exit(1);
}

static void require(bool condition) {
    if (!condition) raise_error();
}

long collects_only_to_fail(cell *a) {
    require(a->value > 0);
    return a->value;
}

long blocking(cell *a) {
    tn_blocking_begin(mutator);
    tn_blocking_end(mutator);
    return a->value; /* expect: missing-root */
}

static jmp_buf on_error;
long second_return(cell *a) {
    tn_checkpoint mark = tn_roots_mark(mutator);
    if (setjmp(on_error)) {
        tn_roots_unwind(mutator, mark);
        return a->value; /* expect: missing-root */
    }
    a->value = 0;
    unknown();
    return 0;
}
