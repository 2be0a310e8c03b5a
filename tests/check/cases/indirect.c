/* References that are stored or read where no variable is named. */
#include <stdarg.h>
#include <stdlib.h>

#include "cells.h"

cell *through_a_tail_pointer(tn_thread *t, int count) {
    cell *head = NULL, **tail = &head;
    TN_ROOTS(t, tail);
    while (count--) {
        cell *c = make(t);
        *tail = c; /* expect: missing-barrier */
        tail = &c->next;
    }
    return head; /* expect: missing-root */
}

cell *behind_a_dummy(tn_thread *t, int count) {
    cell dummy = {0}, *tail = &dummy;
    TN_ROOTS(t, tail);
    while (count--) {
        cell *c = make(t);
        tail->next = c; /* expect: missing-barrier */
        tail = c;
    }
    return dummy.next; /* expect: missing-root */
}

cell *with_the_head_rooted(tn_thread *t, int count) {
    cell *head = NULL, **tail = &head;
    TN_ROOTS(t, head, tail);
    while (count--) {
        cell *c = make(t);
        if (tail == &head)
            head = c;
        else
            TN_WRITE_AT(t, tail, 0, c);
        tail = &c->next;
    }
    return head;
}

long rooted_when_stale(tn_thread *t, cell *a) {
    make(t);
    TN_ROOTS(t, a); /* expect: missing-root */
    a = make(t);
    return a->value;
}

long rooted_when_unset(tn_thread *t) {
    cell *a, *b;
    b = NULL;
    TN_ROOTS(t, a, b);
    a = make(t); /* expect: missing-root */
    b = make(t);
    return a->value + b->value;
}

long variadic(tn_thread *t, ...) {
    va_list rest;
    va_start(rest, t);
    cell *first = va_arg(rest, cell *);
    make(t);
    long sum = va_arg(rest, long);
    sum += va_arg(rest, cell *)->value; /* expect: missing-root */
    va_end(rest);
    return sum + first->value; /* expect: missing-root */
}

static int compare(const void *a, const void *b) { return (a > b) - (a < b); }

void sorted(tn_thread *t, long *numbers) {
    void **table = tn_new_refs(t, 4);
    TN_ROOTS(t, table);
    make(t);
    qsort(table, 4, sizeof *table, compare); /* expect: missing-barrier */
    qsort(numbers, 4, sizeof *numbers, compare);
}
