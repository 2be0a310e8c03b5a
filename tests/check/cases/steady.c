/* References that need no root, and roots that are made in unusual ways. Nothing is wrong here. */
#include <stdarg.h>
#include <stdlib.h>

#include "cells.h"

typedef struct routine {
    uint8_t *code;
} routine;
TN_STRUCT(routine_type, routine, code);

void compile(tn_thread *t, routine *r) {
    TN_ROOTS(t, r);
    TN_WRITE(t, r, code, tn_new_immobile(t, &tn_bytes_layout, 64, 0));
}

void interpret_immobile_code(tn_thread *t, routine *r) {
    TN_ROOTS(t, r);
    for (const uint8_t *ip = r->code; *ip; ip++) make(t);
}

static cell *nil = &(cell){0}, *pinned;

cell *static_object(tn_thread *t) {
    cell *result = nil;
    make(t);
    return result;
}

long pinned_global(tn_thread *t) {
    pinned = make(t);
    tn_pin(t, pinned);
    cell *copy = pinned;
    make(t);
    return copy->value;
}

static void hold(tn_thread *t, void *object) {
    if (!tn_pin(t, object)) abort();
}
static void pause_collections(tn_thread *t) { tn_no_collect_begin(t); }
static void resume_collections(tn_thread *t) { tn_no_collect_end(t); }

long wrappers(tn_thread *t, cell *a, cell *b) {
    hold(t, a);
    pause_collections(t);
    make(t);
    resume_collections(t);
    long sum = b->value;
    make(t);
    return sum + a->value;
}

static struct machine {
    cell *registers[2], *accumulator;
    cell *stack[8], **bottom, **top;
    cell **protected[8];
    size_t protected_count;
} machine;

static void scan(void *data, tn_visitor *visitor) {
    struct machine *m = data;
    for (size_t i = 0; i < m->protected_count; i++) tn_visit(visitor, m->protected[i]);
}

void start(tn_thread *t, struct machine *m) {
    machine.bottom = machine.top = machine.stack;
    tn_roots_add(t, m, 3);
    tn_roots_add_range(t, &m->bottom, &m->top);
    tn_roots_add_scanner(t, scan, m);
    machine.accumulator = machine.registers[1] = machine.stack[0] = make(t);
}

static void protect(cell **variable) { machine.protected[machine.protected_count++] = variable; }

long own_shadow_stack(tn_thread *t, cell *a) {
    protect(&a);
    make(t);
    machine.protected_count--;
    return a->value;
}

long registered_in_a_loop(tn_thread *t) {
    cell *lists[2] = {NULL, NULL};
    for (int i = 0; i < 2; i++) tn_roots_add(t, &lists[i], 1);
    for (int i = 0; i < 2; i++) lists[i] = make(t);
    return lists[0]->value;
}

long beside_other_pointers(tn_thread *t, void *context) {
    struct {
        void *context;
        cell *list;
    } job = {context, make(t)};
    return job.list->value;
}

long members_as_slots(tn_thread *t, cell *a) {
    struct {
        cell *first, *second;
    } both = {a, a};
    tn_slots_frame frame;
    tn_push_slots(t, &frame, &both.first, 2);
    make(t);
    TN_POP_ROOTS(t, frame);
    return both.second->value;
}

long refilled(tn_thread *t, cell *a) {
    TN_ROOTS(t, a);
    cell *copies[40];
    long sum = 0;
    for (int round = 0; round < 2; round++) {
        for (int i = 0; i < 40; i++) copies[i] = a;
        sum += copies[round]->value;
        make(t);
    }
    return sum;
}
