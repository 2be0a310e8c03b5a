/* The operations in no-collection scopes. */
#include "tests/model/state.h"

/* More slots than the shortest pause target in the scenarios has time to scan. */
#define HUGE_LENGTH (TN_REGION_SIZE / TN_WORD)

static uint64_t begin_scope(actor *a) {
    model *m = a->model;
    __atomic_add_fetch(&m->scopes_begun, 1, __ATOMIC_SEQ_CST);
    tn_no_collect_begin(a->t);
    if (!a->no_collect_depth++) a->scopes++;
    return m->pauses;
}

static void end_scope(actor *a, uint64_t pauses) {
    EXPECT(a->model->pauses == pauses, "there was a pause in a no-collection scope");
    a->no_collect_depth--;
    tn_no_collect_end(a->t);
    __atomic_add_fetch(&a->model->scopes_ended, 1, __ATOMIC_SEQ_CST);
}

bool scope_was_open(const actor *a) {
    return __atomic_load_n(&a->model->scopes_begun, __ATOMIC_SEQ_CST) != a->scopes_ended_before;
}

/* With other threads about, the model cannot tell whether one of them can reach the object. */
bool may_initialise(const actor *a, const node *n) {
    return a->no_collect_depth && n->scope == a->scopes && a->model->scenario->threads == 1;
}

void op_no_collect(actor *a) {
    uint64_t pauses = begin_scope(a);
    run_operations(a, choose(a, 60));
    end_scope(a, pauses);
}

static void initialise_late(actor *a, const root *holder, const root *value) {
    node *n = holder->twin.node;
    size_t index = choose(a, n->slot_count);
    lock_model(a);
    TN_INIT_AT(shape_slot(n->shape, object_in(a->model, holder), index), 0, *value->place);
    n->slots[index] = value->twin;
    note(LATE_INIT);
    unlock_model(a);
}

/* Makes an object first, and then what it refers to. No call between them may collect. */
void op_build_in_scope(actor *a) {
    model *m = a->model;
    bool huge = one_in(a, m->scenario->pause_target ? 4 : 40);
    /* An empty nursery tempts the collector to treat a huge array as old from the start. */
    if (huge && m->scenario->pause_target) {
        tn_collect(a->t, one_in(a, 4) ? TN_FULL : TN_MINOR);
        check_new_pauses(a);
    }
    size_t first = choose(a, REGISTERS);
    root *holder = &a->registers[first], *part = &a->registers[(first + 1) % REGISTERS];
    const shape *s = &m->shapes[one_in(a, 2) ? SHAPE_REFS : SHAPE_CLOSURE];
    uint64_t pauses = begin_scope(a);
    if (allocate_into(a, holder, s, (huge ? HUGE_LENGTH : 1) + choose(a, 40))) {
        for (size_t count = choose(a, 12); count; count--)
            if (allocate_into(a, part, &m->shapes[SHAPE_RECORD], 0))
                initialise_late(a, holder, part);
    }
    end_scope(a, pauses);
}

static void drop_buffers(actor *a) {
    for (int i = 0; i < 8; i++) {
        if (!tn_new_bytes(a->t, 4000)) expect_shortage_after_collection(a, "an allocation", 4000);
        TN_STORE(a->model->garbage_free, false);
    }
}

/* Threads that do little else keep some scope open nearly all the time. Each scope is short, so
 * the collector must still get its turn. */
void op_many_scopes(actor *a) {
    if (!a->model->scenario->many_scopes || a->no_collect_depth) return;
    for (size_t count = choose(a, 1000); count; count--) {
        uint64_t pauses = begin_scope(a);
        drop_buffers(a);
        end_scope(a, pauses);
        if (one_in(a, 4)) drop_buffers(a);
        tn_safepoint(a->t);
        check_new_pauses(a);
    }
}
