/* The end of a run: the heap is emptied, used again, and destroyed in some stage of its cycle. */
#include "tests/model/state.h"

#define MOST_STEERING_PAUSES 60

static void collect_and_check(actor *a, tn_collection kind) {
    EXPECT(tn_collect(a->t, kind), "a no-collection scope is still open");
    check_new_pauses(a);
    op_verify(a);
}

/* Whatever has happened, the heap can be emptied and used again. */
static void empty_heap(actor *a) {
    model *m = a->model;
    collect_and_check(a, TN_FULL);
    drop_shared_roots(a);
    collect_and_check(a, TN_FULL);
    m->emptying = true;
    finalize_all(a);
    m->emptying = false;
    collect_and_check(a, TN_FULL);
    EXPECT(tn_new_bytes(a->t, TN_REGION_SIZE), "the emptied heap has no room");
    TN_STORE(m->garbage_free, false);
}

static bool seems_to_be(const model *m, enum stage stage) {
    return stage == EMPTYING ? m->just_emptied && m->stage != MARKING : m->stage == stage;
}

/* Old objects keep dying meanwhile, which leaves finalizers that no collection has queued. */
static void steer(actor *a, enum stage stage) {
    model *m = a->model;
    if (!(m->config.mode->bit & GENERATIONAL)) return;
    for (int i = 0; i < MOST_STEERING_PAUSES && !seems_to_be(m, stage); i++) {
        run_with_registers(a, a->operations_left = 40);
        EXPECT(tn_collect(a->t, TN_MINOR), "a no-collection scope is still open");
        check_new_pauses(a);
    }
}

void work_during_destruction(actor *a) {
    a->depth++;
    run_with_registers(a, a->operations_left = 1 + choose(a, 8));
    a->depth--;
    /* Enough pauses to see the cycle through that was under way. */
    if (one_in(a, a->model->finished_a_cycle ? 24 : 1)) collect_and_check(a, TN_MINOR);
    if (a->model->stage == RESTING) a->model->finished_a_cycle = true;
}

void end_run(actor *a) {
    model *m = a->model;
    /* Destruction has no way to report that it could not run the finalizers. */
    m->ending = true;
    plan_faults(&m->heap->memory.mapping_faults, 0, 0);
    plan_faults(&m->heap->memory.side_faults, 0, 0);
    /* A fuzzer's input is used up, and has a say through what it has done. */
    if (a->bytes) a->random ^= m->nodes_made;
    a->bytes = NULL;
    attach(a);
    empty_heap(a);
    run_with_registers(a, a->operations_left = m->operations / 20);
    /* Then all that has a finalizer is old, and dead by the time that a marking starts. */
    if (one_in(a, 2)) {
        collect_and_check(a, TN_FULL);
        drop_shared_roots(a);
        TN_STORE(m->garbage_free, false);
    }
    steer(a, one_in(a, 3) ? MARKING : choose(a, STAGE_COUNT));
    check_new_pauses(a);
    detach(a);

    for (size_t i = 0; i < sizeof(tn_path_counts) / TN_WORD; i++)
        ((tn_word *)&m->coverage->paths)[i] += ((const tn_word *)&m->heap->paths)[i];
    m->destroying = true;
    m->destroyed_at = m->check_number + 1;
    finalize_here(a);
    if (m->finalizable_count) note(DESTRUCTION);
    EXPECT(tn_heap_destroy(m->heap), "the heap cannot be destroyed");
    EXPECT(!m->finalizable_count, "%zu finalizers never ran", m->finalizable_count);
    credit_deeds(m, m->stage);
}
