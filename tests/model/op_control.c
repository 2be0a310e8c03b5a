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

static void *wait_a_little(void *data) {
    const actor *a = data;
    if (a->model->scenario->threads > 1) sched_yield();
    return data;
}

void op_block(actor *a) {
    if (one_in(a, 2))
        tn_safepoint(a->t);
    else
        tn_safepoint_slow(a->t);
    if (one_in(a, 2)) {
        EXPECT(tn_call_blocking(a->t, wait_a_little, a) == a, "tn_call_blocking lost its result");
        return;
    }
    tn_blocking_begin(a->t);
    wait_a_little(a);
    tn_blocking_end(a->t);
}

void op_external_memory(actor *a) {
    ptrdiff_t bytes = (ptrdiff_t)choose(a, TN_MIB);
    tn_external_memory(a->t, bytes);
    tn_external_memory(a->t, -bytes);
}

void op_attach_again(actor *a) {
    tn_heap *heap = tn_heap_of(a->t);
    EXPECT(heap == a->model->heap && tn_attach(heap) == a->t, "a nested tn_attach differs");
    run_operations(a, choose(a, 10));
    tn_detach(a->t);
    EXPECT(tn_current_thread(heap) == a->t, "a nested tn_detach has detached the thread");
}

/* Another heap comes and goes, which this one must not notice. */
void op_other_heap(actor *a) {
    if (!one_in(a, 8)) return;
    char settings[96];
    (void)snprintf(settings, sizeof settings, "%s; heap_max=4M; huge_pages=off",
                   a->model->config.mode->settings);
    tn_options options = tn_default_options();
    options.settings = settings;
    options.ignore_environment = true;
    tn_blocking_begin(a->t);
    close_fork_gate();
    tn_heap *heap = tn_heap_create(&options, NULL);
    REQUIRE(heap);
    EXPECT(!tn_current_thread(heap), "the thread is attached to a new heap");
    tn_thread *t = tn_attach(heap);
    REQUIRE(t && tn_new_refs(t, 1));
    tn_detach(t);
    REQUIRE(tn_heap_destroy(heap));
    open_fork_gate();
    tn_blocking_end(a->t);
}

void op_inject_faults(actor *a) {
    if (!a->model->scenario->faults || a->model->ending) return;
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
    m->scopes_ended = m->scopes_begun;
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
    if (!m->scenario->forks || a->depth > 1 || m->ending) return;
    /* At each thread's first chance, and after that mostly in mid-cycle. */
    bool marking = m->stage == MARKING;
    if (a->has_forked && !marking && !one_in(a, 10)) return;
    if (!try_closing_fork_gate()) return;
    a->has_forked = true;
    pid_t child = fork();
    open_fork_gate();
    REQUIRE(child >= 0);
    if (child == 0) carry_on_in_child(a);
    TN_ADD(m->coverage->forks, 1);
    TN_ADD(m->coverage->forks_while_marking, marking);
    tn_blocking_begin(a->t);
    EXPECT(wait_for_child(child), "the child of a fork failed");
    tn_blocking_end(a->t);
}
