/* Corners of C and of its GNU dialect, which each version of libclang shows a little differently.
 */
#include <stdarg.h>
#include <stdatomic.h>

#include "cells.h"

#define EACH(c, list) for (cell *c = (list); c; c = c->next)
#define FOREVER for (;;)
#define WHILE_MORE(c) for (; c; c = c->next)
#define SWAP(a, b)                \
    ({                            \
        __typeof__(a) held = (a); \
        (a) = (b);                \
        (b) = held;               \
    })
#define EITHER(a, b) (a) || ID(b)
#define ID(x) x

long loops_in_macros(tn_thread *t, cell *a, cell *b) {
    WHILE_MORE(b) b->value++;
    EACH(c, a) make(t); /* expect: missing-root */
    FOREVER {}
    return b->value;
}

long statement_expression(tn_thread *t, cell *a) {
    cell *b = NULL;
    SWAP(a, b);
    make(t);
    if (a) a->value++;
    return b->value; /* expect: missing-root */
}

bool operators_beside_unprinted_ones(tn_thread *t, cell *a, int n) {
    enum { SIZE = 1 << 3 };
    char fixed[SIZE + 1], varying[n + 1];
    __typeof__(n + 1) sum = sizeof(n * 2) + sizeof fixed + sizeof varying;
    _Static_assert(SIZE > 1, " && ");
    TN_ROOTS(t, a);
    return EITHER(sum + a->value, make(t)) || (make(t), a->next);
}

cell *elvis(tn_thread *t, cell *a) {
    cell *chosen = a ?: make(t);
    make(t);
    return chosen; /* expect: missing-root */
}

cell *variadic(tn_thread *t, ...) {
    va_list rest;
    va_start(rest, t);
    cell *first = va_arg(rest, cell *);
    va_end(rest);
    make(t);
    return first; /* expect: missing-root */
}

typedef struct variant {
    int kind : 3;
    union {
        struct {
            cell *left, *right;
        };
        long number;
        const char *text;
    };
} variant;
TN_STRUCT(branch_type, variant, left, right);
TN_STRUCT(leaf_type, variant);

void unnamed_members(variant *v, cell *a) {
    v->kind = 1;
    v->number = 2;
    v->text = "text";
    v->right = a; /* expect: missing-barrier */
}

static uint64_t bits;
static atomic_long counter;

long designated(tn_thread *t, cell *a, cell *list[], int which) {
    struct {
        long n;
        cell *c;
    } pair = {.c = a, .n = 1};
    int table[] = {[1 ... 3] = 1, [4] = which};
    *(double *)&bits = 1;
    counter++;
    atomic_store(&counter, _Generic(which, int: 1, default: 2));
    switch (which) {
    case 1 ... 3:
        make(t);
    }
    return 1 [table] + list[0]->value + pair.c->value; /* expect: missing-root */
}

long dispatch(tn_thread *t, const char *pc, cell *a) {
    static const void *const handlers[] = {&&allocate, &&finish};
    goto *handlers[(int)*pc++];
finish:
    return a->value; /* expect: missing-root */
allocate:
    make(t);
    goto *handlers[(int)*pc++];
}
