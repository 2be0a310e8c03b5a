/* The operations that start, delay or disturb collections. */
#include "tests/model/state.h"
#include <sched.h>
#include <unistd.h>

static void collect(actor *a, tn_collection kind) {
    bool collected = tn_collect(a->t, kind);
    if (a->no_collect_depth || a->model->scenario->threads == 1)
        EXPECT(collected == !a->no_collect_depth, "tn_collect has the wrong result");
}

void op_collect_minor(actor *a) { collect(a, TN_MINOR); }

/* Rare, so that most cycles of the old generation run to their end. */
void op_collect_full(actor *a) {
    if (one_in(a, 6)) collect(a, TN_FULL);
}

void op_idle(actor *a) {
    /* No time, or more than enough: what lies between would depend on the clock. */
    uint64_t nanoseconds = one_in(a, 4) ? (uint64_t)100e9 : 0;
    if (a->model->scenario->concurrent) nanoseconds = choose(a, 200000);
    tn_idle(a->t, nanoseconds);
}

void op_no_collect(actor *a) {
    tn_no_collect_begin(a->t);
    a->no_collect_depth++;
    uint64_t pauses = a->model->pauses;
    run_operations(a, choose(a, 60));
    EXPECT(a->model->pauses == pauses, "there was a pause in a no-collection scope");
    a->no_collect_depth--;
    tn_no_collect_end(a->t);
}

void op_block(actor *a) {
    tn_safepoint(a->t);
    tn_blocking_begin(a->t);
    if (a->model->scenario->threads > 1) sched_yield();
    tn_blocking_end(a->t);
}

void op_external_memory(actor *a) {
    ptrdiff_t bytes = (ptrdiff_t)choose(a, TN_MIB);
    tn_external_memory(a->t, bytes);
    tn_external_memory(a->t, -bytes);
}

void op_verify(actor *a) {
    tn_error error;
    if (a->model->config.omit_barrier) return;
    EXPECT(tn_verify(a->t, &error), "tn_verify: %s", error.message);
}

void op_inject_faults(actor *a) {
    if (!a->model->scenario->faults) return;
    tn_memory *memory = &a->model->heap->memory;
    tn_fault_plan *plan = one_in(a, 2) ? &memory->mapping_faults : &memory->side_faults;
    int64_t skip = (int64_t)choose(a, 4);
    plan_faults(plan, skip, one_in(a, 4) ? 1000 : (int64_t)choose(a, 6));
}

static _Noreturn void carry_on_in_child(actor *a) {
    model *m = a->model;
    for (actor *other = m->actors; other < m->actors + MOST_THREADS; other++)
        if (other != a) *other = (actor){0};
    TN_STORE(m->garbage_free, false);
    /* qemu-user aborts if the child of a threaded process starts a thread. */
    if (EMULATED) m->heap->settings.workers = 0;
    run_operations(a, a->operations_left = 500);
    EXPECT(tn_collect(a->t, TN_FULL), "the child of a fork cannot collect");
    check_new_pauses(a);
    op_verify(a);
    _exit(0);
}

void op_fork(actor *a) {
    model *m = a->model;
    if (!m->scenario->forks || a->depth > 1) return;
    /* At each thread's first chance, and after that mostly in mid-cycle. */
    if (a->has_forked && !m->marking && !one_in(a, 10)) return;
    a->has_forked = true;
    bool marking = m->marking;
    pid_t child = fork();
    REQUIRE(child >= 0);
    if (child == 0) carry_on_in_child(a);
    TN_ADD(m->coverage->forks, 1);
    TN_ADD(m->coverage->forks_while_marking, marking);
    tn_blocking_begin(a->t);
    EXPECT(wait_for_child(child), "the child of a fork failed");
    tn_blocking_end(a->t);
}
