/* The operations on each kind of root, pins included. */
#include "tests/model/state.h"
#include <setjmp.h>

static void scan_places(void *data, tn_visitor *visitor) {
    for (size_t i = 0; i < GROUP_SIZE; i++) tn_visit(visitor, (tn_word *)data + i);
}

/* Half of the runs promise this, for each kind of root that they change. */
static void announce(actor *a, enum root_group group, size_t index) {
    model *m = a->model;
    if (!m->announces) return;
    if (group <= VALUE_STACK) tn_roots_changed(a->t, m->sources[group]);
    if (group == COROUTINES) tn_root_stack_changed(a->t, m->coroutines[index].stack);
}

static tn_root_source *add_source(actor *a, enum root_group group) {
    model *m = a->model;
    if (group == GLOBALS) return tn_roots_add(a->t, m->places[GLOBALS], GROUP_SIZE);
    if (group == SCANNED) return tn_roots_add_scanner(a->t, scan_places, m->places[SCANNED]);
    return tn_roots_add_range(a->t, &m->stack_begin, &m->stack_end);
}

void open_shared_roots(actor *a) {
    model *m = a->model;
    for (size_t i = 0; i < TN_COUNT_OF(m->fixtures); i++)
        m->fixtures[i].place = &m->fixture_places[i];
    REQUIRE(tn_roots_add(a->t, m->fixture_places, TN_COUNT_OF(m->fixtures)));
    for (int group = GLOBALS; group <= VALUE_STACK; group++)
        REQUIRE(m->sources[group] = add_source(a, group));
    for (int group = GLOBALS; group <= SCANNED; group++)
        for (size_t i = 0; i < GROUP_SIZE; i++) m->shared[group][i].place = &m->places[group][i];
}

static void resize_value_stack(model *m, size_t depth) {
    tn_word *moved = depth ? calloc(depth, TN_WORD) : NULL;
    REQUIRE(moved || !depth);
    for (size_t i = 0; i < GROUP_SIZE; i++) {
        root *r = &m->shared[VALUE_STACK][i];
        if (i < depth && r->place) moved[i] = *r->place;
        *r = i < depth ? (root){&moved[i], r->twin, 0} : (root){0};
    }
    free(m->stack_begin);
    m->stack_begin = moved;
    m->stack_end = depth ? moved + depth : NULL;
}

static void release(actor *a, enum root_group group, size_t index) {
    model *m = a->model;
    root *r = &m->shared[group][index];
    if (!r->place) return;
    if (group == COROUTINES) tn_root_stack_free(a->t, m->coroutines[index].stack);
    if (group == HANDLES) tn_handle_free(a->t, (tn_handle *)r->place);
    if (group == PINS) tn_unpin(a->t, object_in(m, r));
    *r = (root){0};
}

void drop_shared_roots(actor *a) {
    model *m = a->model;
    for (size_t i = 0; i < TN_COUNT_OF(m->fixtures); i++) clear_root(&m->fixtures[i]);
    resize_value_stack(m, 0);
    for (size_t i = 0; i < GROUP_SIZE; i++) {
        for (int group = GLOBALS; group <= SCANNED; group++) clear_root(&m->shared[group][i]);
        for (int group = COROUTINES; group <= PINS; group++) release(a, group, i);
    }
}

void op_save_root(actor *a) {
    size_t group = choose(a, PINS);
    root *to = &a->model->shared[group][choose(a, GROUP_SIZE)], *from = any_register(a);
    if (!to->place) return;
    if (group == HANDLES)
        tn_handle_set(a->t, (tn_handle *)to->place, (void *)*from->place);
    else
        *to->place = *from->place;
    to->twin = from->twin;
    announce(a, group, (size_t)(to - a->model->shared[group]));
}

void op_load_root(actor *a) {
    size_t group = choose(a, ROOT_GROUPS);
    const root *from = &a->model->shared[group][choose(a, GROUP_SIZE)];
    if (!from->place) return;
    check_value(a->model, *from->place, from->twin);
    copy_root(any_register(a), from);
}

void op_register_again(actor *a) {
    size_t group = choose(a, VALUE_STACK + 1);
    tn_root_source *source = add_source(a, group);
    if (!source) return expect_shortage(a, "adding roots");
    tn_roots_remove(a->t, a->model->sources[group]);
    a->model->sources[group] = source;
}

void op_value_stack(actor *a) { resize_value_stack(a->model, choose(a, GROUP_SIZE + 1)); }

void op_coroutine(actor *a) {
    model *m = a->model;
    if (m->scenario->conservative) return; /* it would need a C stack of its own */
    size_t index = choose(a, GROUP_SIZE);
    release(a, COROUTINES, index);
    coroutine *c = &m->coroutines[index];
    c->stack = tn_root_stack_new(a->t, NULL, 0);
    if (!c->stack) return expect_shortage(a, "tn_root_stack_new");
    root *r = &m->shared[COROUTINES][index];
    r->place = &m->places[COROUTINES][index];
    copy_root(r, any_register(a));
    tn_root_stack *outer = tn_root_stack_switch(a->t, c->stack);
    tn_push_slots(a->t, &c->frame, r->place, 1);
    EXPECT(tn_root_stack_switch(a->t, outer) == c->stack, "the wrong root stack was current");
}

void op_handle(actor *a) {
    size_t index = choose(a, GROUP_SIZE);
    release(a, HANDLES, index);
    const root *from = any_register(a);
    tn_handle *handle = tn_handle_new(a->t, (void *)*from->place);
    if (!handle) return expect_shortage(a, "tn_handle_new");
    a->model->shared[HANDLES][index] = (root){(tn_word *)handle, from->twin, 0};
}

/* The collector does not know the word that remembers a pinned object, so it never updates it. */
void op_pin(actor *a) {
    model *m = a->model;
    size_t index = choose(a, GROUP_SIZE);
    release(a, PINS, index);
    const root *from = any_object(a);
    if (!from || one_in(a, 3)) return;
    if (!tn_pin(a->t, object_in(m, from))) return expect_shortage(a, "tn_pin");
    count_pin(m, object_in(m, from));
    m->shared[PINS][index].place = &m->places[PINS][index];
    copy_root(&m->shared[PINS][index], from);
}

/* The registers are in frames below, and keep changing. So this is on a root stack of its own. */
void op_frozen_frames(actor *a) {
    model *m = a->model;
    if (m->scenario->conservative || a->spilled.place || m->announces) return;
    tn_root_stack *stack = tn_root_stack_new(a->t, NULL, 0);
    if (!stack) return expect_shortage(a, "tn_root_stack_new");
    tn_root_stack *outer = tn_root_stack_switch(a->t, stack);
    tn_word spilled = 0;
    TN_PUSH_ROOTS(a->t, frame, spilled);
    a->spilled.place = &spilled;
    root *r = any_register(a);
    copy_root(&a->spilled, r);
    clear_root(r);
    tn_frozen_frame frozen[2];
    for (size_t i = 0; i < TN_COUNT_OF(frozen); i++) {
        tn_push_frozen(a->t, &frozen[i]);
        run_operations(a, choose(a, 100));
    }
    copy_root(r, &a->spilled);
    a->spilled = (root){0};
    TN_STORE(m->garbage_free, false);
    tn_root_stack_switch(a->t, outer);
    tn_root_stack_free(a->t, stack);
}

/* Runs some operations while only an inner frame keeps a value, then perhaps leaves by a jump. */
static TN_NOINLINE void run_in_frame(actor *a, jmp_buf *escape) {
    tn_word spilled = 0;
    TN_PUSH_ROOTS(a->t, frame, spilled, spilled);
    a->spilled.place = &spilled;
    root *r = any_register(a);
    copy_root(&a->spilled, r);
    clear_root(r);
    run_operations(a, choose(a, 30));
    copy_root(r, &a->spilled);
    a->spilled = (root){0};
    TN_STORE(a->model->garbage_free, false);
    if (one_in(a, 2)) longjmp(*escape, 1);
    TN_POP_ROOTS(a->t, frame);
}

void op_inner_frame(actor *a) {
    if (a->spilled.place) return;
    TN_STORE(a->model->garbage_free, false);
    jmp_buf escape;
    tn_checkpoint mark = tn_roots_mark(a->t);
    if (setjmp(escape))
        tn_roots_unwind(a->t, mark);
    else
        run_in_frame(a, &escape);
}
