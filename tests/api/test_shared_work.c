/* The parts of a pause that workers share: scanning roots, and sliding compaction. */
#include "pacer/plan.h"
#include "tests/support/harness.h"

static void share_everything(tn_plan *plan, const tn_situation *now, uint64_t *unused) {
    (void)now, (void)unused;
    plan->starts_workers = true;
    plan->promotes_in_place = false;
    plan->roots_alone = 0;
    plan->regions_per_share = 1;
}

TEST(workers_share_roots_that_are_registered_twice, EACH_MODE) {
    enum { COUNT = 30000 };
    static cell *slots[COUNT];
    memset(slots, 0, sizeof slots);
    f->hooks.steer = share_everything;
    tn_thread *t = open_heap(f, "workers=2");
    for (int i = 0; i < 2; i++) assert_non_null(tn_roots_add(t, slots, COUNT));
    for (tn_collection kind = TN_MINOR; kind <= TN_FULL; kind++) {
        fill_with_cells(t, slots, COUNT);
        uint64_t before = f->heap->paths.shared_root_scans;
        tn_collect(t, kind);
        if (mode_is(f, GENERATIONAL)) assert_at_least(f->heap->paths.shared_root_scans, before + 1);
        assert_true(hold_their_indices(slots, COUNT));
    }
    assert_int_equal(count_objects(t), COUNT);
}

static pthread_t tests_thread;

static void trace_on_the_tests_thread(void *object, tn_visitor *visitor) {
    REQUIRE(pthread_equal(pthread_self(), tests_thread));
    tn_visit(visitor, &((cell *)object)->next);
}

TN_LAYOUT(static, traced_cell_type, NULL, TN_TRACED(cell, trace_on_the_tests_thread));

TEST(workers_share_a_compaction_but_not_its_callbacks, EACH_MODE) {
    enum { COUNT = 60000, STRIDE = 7918, PINNED = COUNT / 2 };
    f->hooks.steer = share_everything;
    tests_thread = pthread_self();
    tn_thread *t = open_heap(f, "workers=2");
    cell **cells = (cell **)tn_new_refs(t, COUNT);
    TN_ROOTS(t, cells);
    for (size_t i = 0; i < COUNT; i++) {
        TN_WRITE_AT(t, cells, i, tn_new(t, i % 3 ? &cell_type : &traced_cell_type));
        cells[i]->value = tn_identity_hash(t, cells[i]);
    }
    for (size_t i = 0; i < COUNT; i += 2) TN_WRITE(t, cells[i], next, cells[(i + STRIDE) % COUNT]);
    tn_collect(t, TN_FULL);
    cell *pinned = cells[PINNED];
    assert_true(tn_pin(t, pinned));
    for (size_t i = 1; i < COUNT; i += 2) TN_WRITE_AT(t, cells, i, NULL);

    uint64_t before = f->heap->paths.shared_compactions;
    assert_int_equal(count_survivors(t), COUNT / 2 + 1);
    if (mode_is(f, GENERATIONAL)) assert_int_equal(f->heap->paths.shared_compactions, before + 1);
    assert_ptr_equal(cells[PINNED], pinned);
    for (size_t i = 0; i < COUNT; i += 2)
        REQUIRE(cells[i]->value == tn_identity_hash(t, cells[i]) &&
                cells[i]->next == cells[(i + STRIDE) % COUNT]);
}
