/* Locals, parameters and temporaries across calls that may collect. */
#include <stdlib.h>
#include <string.h>

#include "cells.h"

long local(tn_thread *t) {
    cell *a = make(t);
    make(t);
    return a->value; /* expect: missing-root */
}

cell *parameter(tn_thread *t, cell *a) {
    tn_safepoint(t);
    return a; /* expect: missing-root */
}

long rooted(tn_thread *t, cell *a) {
    TN_ROOTS(t, a);
    make(t);
    return a->value;
}

long scope_has_ended(tn_thread *t, cell *a) {
    {
        TN_ROOTS(t, a);
        make(t);
    }
    long before = a->value;
    make(t);
    return before + a->value; /* expect: missing-root */
}

long rooted_too_late(tn_thread *t, cell *a) {
    make(t);
    TN_ROOTS(t, a); /* expect: missing-root */
    return 0;
}

long copy_of_a_root(tn_thread *t, cell *a) {
    TN_ROOTS(t, a);
    cell *copy = a;
    make(t);
    return a->value + copy->value; /* expect: missing-root */
}

long pushed(tn_thread *t, cell *a) {
    TN_PUSH_ROOTS(t, frame, a);
    make(t);
    TN_POP_ROOTS(t, frame);
    long before = a->value;
    make(t);
    return before + a->value; /* expect: missing-root */
}

long assigned_again(tn_thread *t, cell *a) {
    make(t);
    a = make(t);
    return a->value;
}

long one_branch(tn_thread *t, cell *a, bool flag) {
    if (flag) make(t);
    return a->value; /* expect: missing-root */
}

long other_branch(tn_thread *t, cell *a, bool flag) {
    if (flag) return make(t)->value;
    return a->value;
}

long known_to_be_null(tn_thread *t, cell *a) {
    if (!a) tn_collect(t, TN_FULL);
    return a ? a->value : 0;
}

long next_time_round(tn_thread *t, cell *a) {
    long sum = 0;
    for (int i = 0; i < 3; i++) {
        sum += a->value; /* expect: missing-root */
        make(t);
    }
    return sum;
}

long by_goto(tn_thread *t, cell *a) {
again:
    if (a->value) return 1; /* expect: missing-root */
    make(t);
    goto again;
}

long by_switch(tn_thread *t, cell *a, cell *b, int which) {
    switch (which) {
    case 0:
        make(t);
        __attribute__((fallthrough));
    case 1:
        return a->value; /* expect: missing-root */
    default:
        return b->value;
    }
}

#define BOTH(a, b) a &&b
bool in_sequence(tn_thread *t, cell *a) {
    TN_ROOTS(t, a);
    return BOTH(a, make(t)) || (make(t), a) == a->next; /* expect: missing-root */
}

bool short_circuit(tn_thread *t, cell *a) { return BOTH(a->value, make(t)); }

long derived(tn_thread *t, cell *a) {
    TN_ROOTS(t, a);
    long *inside = &a->value;
    make(t);
    return *inside; /* expect: missing-root */
}

long derived_and_rooted(tn_thread *t, cell *a) {
    long *inside = &a->value;
    TN_ROOTS(t, inside);
    make(t);
    return *inside; /* expect: missing-root */
}

char untyped(tn_thread *t) {
    char *text = tn_new_bytes(t, 8), *outside = malloc(8);
    const char *found = strchr(text, 0);
    make(t);
    free(outside);
    return *found; /* expect: missing-root */
}

void pair_up(cell *a, cell *b);
void any_order(tn_thread *t, cell *a) {
    TN_ROOTS(t, a);
    pair_up(a, make(t));       /* expect: missing-root */
    pair_up(make(t), a);       /* expect: missing-root */
    pair_up(make(t), make(t)); /* expect: missing-root */
    a->value = make(t)->value; /* expect: missing-root */
    pair_up(NULL, make(t));
    TN_WRITE(t, a, next, make(t));
    TN_WRITE(t, make(t), next, a); /* expect: missing-root */
}

long in_a_struct(tn_thread *t) {
    struct {
        cell *first, *second;
    } both = {NULL, NULL};
    TN_ROOTS(t, both.first);
    both.first = make(t);
    both.second = make(t);
    make(t);
    long sum = both.first->value;
    return sum + both.second->value; /* expect: missing-root */
}

long in_an_array(tn_thread *t) {
    cell *loose[2], *held[2] = {NULL, NULL};
    tn_slots_frame frame;
    tn_push_slots(t, &frame, held, 2);
    for (int i = 0; i < 2; i++) held[i] = make(t);
    loose[0] = make(t);
    loose[1] = make(t);
    TN_POP_ROOTS(t, frame);
    long sum = held[0]->value + loose[1]->value;
    return sum + loose[0]->value; /* expect: missing-root */
}

static void make_into(tn_thread *t, cell **out) { *out = make(t); }
static void push_onto(tn_thread *t, cell **list) {
    cell *added = make(t);
    TN_INIT(added, next, *list);
    *list = added;
}

long through_pointers(tn_thread *t, cell *list) {
    cell *made;
    push_onto(t, &list); /* expect: missing-root */
    make_into(t, &made);
    long before = made->value;
    make(t);
    return before + made->value; /* expect: missing-root */
}

long pinned(tn_thread *t, cell *a) {
    long *inside = &a->value;
    if (!tn_pin(t, a)) return 0;
    make(t);
    long sum = *inside + a->value;
    tn_unpin(t, a);
    make(t);
    return sum + a->value; /* expect: missing-root */
}

char immobile(tn_thread *t) {
    char *kept = tn_new_immobile(t, &tn_bytes_layout, 8, 0), *inside = kept + 1;
    TN_ROOTS(t, kept);
    char *dropped = tn_new_immobile(t, &tn_bytes_layout, 8, 0);
    make(t);
    *inside = 1;
    return *dropped; /* expect: missing-root */
}

static long only_in_a_scope(tn_thread *t, cell *a) { return make(t)->value + a->value; }
long no_collection(tn_thread *t, cell *a) {
    tn_no_collect_begin(t);
    long sum = only_in_a_scope(t, a) + a->value;
    tn_no_collect_end(t);
    return sum + a->value;
}

long silenced(tn_thread *t, cell *a, cell *b, cell *c) {
    make(t);
    long sum = a->value; /* tenure-check: ignore */
    /* tenure-check: ignore(missing-root), for a reason
     * that takes two lines. */
    sum += b->value;
    return sum + c->value; /* tenure-check: ignore(late-init). expect: missing-root */
}

cell *untyped_parameter(tn_thread *t, void *next) {
    cell *made = make(t);
    TN_INIT(made, next, next); /* expect: missing-root */
    return made;
}

long through_an_alias(tn_thread *t) {
    cell *a = NULL, **same = &a;
    *same = make(t);
    make(t);
    return a->value; /* expect: missing-root */
}

static long apply(tn_thread *t, cell **arguments) { return make(t) ? arguments[0]->value : 0; }
long in_a_literal(tn_thread *t, cell *a) {
    return apply(t, (cell *[]){a}); /* expect: missing-root */
}
