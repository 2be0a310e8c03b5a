/* The promises of weak references, ephemerons and finalizers. */
#include "tests/support/harness.h"

TEST(an_ephemerons_value_does_not_keep_its_key, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    cell *key = new_cell(t, 1), *value = NULL;
    tn_weak *weak = NULL;
    TN_ROOTS(t, key, value, weak);
    weak = tn_new_weak(t, key, NULL);
    make_old(t);
    value = new_cell(t, 2);
    TN_INIT(value, next, key);
    tn_weak_set_value(t, weak, value);
    value = NULL;
    tn_collect(t, TN_MINOR);
    assert_int_equal(count_survivors(t), 3);
    assert_ptr_equal(((cell *)tn_weak_value(t, weak))->next, tn_weak_key(t, weak));
    key = NULL;
    assert_int_equal(count_survivors(t), 1);
    tn_weak_set_value(t, weak, new_cell(t, 3));
    assert_true(!tn_weak_key(t, weak) && !tn_weak_value(t, weak));
}

TEST(a_weak_reference_is_known_by_its_layout, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    tn_weak *weak = tn_new_weak(t, new_cell(t, 0), NULL);
    TN_ROOTS(t, weak);
    assert_ptr_equal(tn_layout_of(weak), &tn_weak_layout);
    make_old(t);
    assert_ptr_equal(tn_layout_of(weak), &tn_weak_layout);
    assert_null(tn_weak_layout.data);
}

TEST(each_cleared_weak_reference_is_counted_once, ALL_MODES) {
    tn_thread *t = open_heap(f, "");
    cell **keys = new_cells(t, 10);
    tn_weak **table = NULL;
    TN_ROOTS(t, keys, table);
    table = (tn_weak **)tn_new_refs(t, 10);
    for (size_t i = 0; i < 10; i++)
        TN_WRITE_AT(t, table, i, tn_new_weak(t, keys[i], i % 2 ? keys[i] : NULL));
    TN_FILL(t, keys, keys, 3, NULL);
    tn_collect(t, mode_is(f, REFCOUNT) ? TN_FULL : TN_MINOR);
    assert_int_equal(stats_of(t).weak_cleared, 3);
    make_old(t);
    assert_int_equal(stats_of(t).weak_cleared, 3);
    keys = NULL;
    tn_collect(t, TN_FULL);
    assert_int_equal(stats_of(t).weak_cleared, 10);
}

TEST(making_an_ephemeron_roots_its_arguments, EACH_MODE) {
    tn_thread *t = open_heap(f, "stress=1");
    cell **pair = new_cells(t, 2);
    tn_weak *weak = tn_new_weak(t, pair[0], pair[1]);
    assert_int_equal(((cell *)tn_weak_key(t, weak))->value, 0);
    assert_int_equal(((cell *)tn_weak_value(t, weak))->value, 1);
}

TEST(an_immediate_key_is_never_cleared, EACH_MODE) {
    f->options.values = tn_low_tags(1, 1 << 0);
    tn_thread *t = open_heap(f, "");
    tn_weak *weak = tn_new_weak(t, (void *)85, new_cell(t, 1));
    TN_ROOTS(t, weak);
    make_old(t);
    assert_int_equal(count_survivors(t), 2);
    assert_ptr_equal(tn_weak_key(t, weak), 85);
}

TEST(minor_collections_clear_young_weak_references_and_skip_old_ones, GENERATIONAL) {
    enum { OLD = 20000 };
    tn_thread *t = open_heap(f, "");
    cell **keys = new_cells(t, OLD);
    tn_weak **table = NULL;
    TN_ROOTS(t, keys, table);
    table = (tn_weak **)tn_new_refs(t, OLD);
    size_t calls = 0;
    for (size_t i = 0; i < OLD; i++) {
        TN_WRITE_AT(t, table, i, tn_new_weak(t, keys[i], NULL));
        REQUIRE(tn_finalizer_set(t, keys[i], count_finalization, &calls));
    }
    make_old(t);
    uint64_t before = work_done(t) + f->heap->paths.ephemeron_steps;
    tn_weak *young = tn_new_weak(t, new_cell(t, 0), NULL);
    TN_ROOTS(t, young);
    tn_collect(t, TN_MINOR);
    assert_null(tn_weak_key(t, young));
    assert_at_most(work_done(t) + f->heap->paths.ephemeron_steps - before, 100);
    for (size_t i = 0; i < OLD; i++) REQUIRE(tn_finalizer_cancel(t, keys[i]));
}

TEST(a_finalizer_can_be_replaced_and_cancelled, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    size_t replaced = 0, replacement = 0, cancelled = 0;
    cell **cells = new_cells(t, 2);
    assert_false(tn_finalizer_cancel(t, cells[0]));
    assert_true(tn_finalizer_set(t, cells[0], count_finalization, &replaced));
    assert_true(tn_finalizer_set(t, cells[0], count_finalization, &replacement));
    assert_true(tn_finalizer_set(t, cells[1], count_finalization, &cancelled));
    assert_true(tn_finalizer_cancel(t, cells[1]));
    assert_false(tn_finalizer_cancel(t, cells[1]));
    assert_int_equal(count_survivors(t), 1);
    assert_int_equal(tn_run_finalizers(t), 1);
    assert_true(replaced == 0 && replacement == 1 && cancelled == 0);
}

static void cancel_the_other(tn_thread *t, void *object, void *data) {
    (void)data;
    REQUIRE(tn_finalizer_cancel(t, ((cell *)object)->next));
}

TEST(a_queued_finalizer_can_be_cancelled, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    cell **cells = new_cells(t, 2);
    for (size_t i = 0; i < 2; i++) {
        TN_WRITE(t, cells[i], next, cells[!i]);
        assert_true(tn_finalizer_set(t, cells[i], cancel_the_other, NULL));
    }
    tn_collect(t, TN_FULL);
    assert_int_equal(tn_run_finalizers(t), 1);
    assert_int_equal(count_survivors(t), 0);
}

static void try_to_run_another(tn_thread *t, void *object, void *calls) {
    count_finalization(t, object, calls);
    REQUIRE(!tn_run_one_finalizer(t));
}

TEST(finalizers_can_be_run_one_at_a_time, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    size_t calls = 0;
    for (size_t i = 0; i < 3; i++)
        assert_true(tn_finalizer_set(t, new_cell(t, i), try_to_run_another, &calls));
    assert_false(tn_run_one_finalizer(t));
    tn_collect(t, TN_FULL);
    for (size_t ran = 1; ran <= 3; ran++) {
        assert_true(tn_run_one_finalizer(t));
        assert_int_equal(calls, ran);
        assert_int_equal(count_survivors(t), 3 - ran);
    }
    assert_false(tn_run_one_finalizer(t));
}

static void count_notice(void *data) {
    fixture *f = data;
    REQUIRE(!f->heap->world.stopped);
    ++*(size_t *)f->data;
}

TEST(the_hook_says_when_finalizers_are_queued, EACH_MODE) {
    size_t notices = 0, calls = 0;
    f->data = &notices;
    f->options.on_finalizers_ready = count_notice;
    tn_thread *t = open_heap(f, "");
    cell *object = new_cell(t, 0);
    TN_ROOTS(t, object);
    assert_true(tn_finalizer_set(t, object, count_finalization, &calls));
    tn_collect(t, TN_FULL);
    assert_int_equal(notices, 0);
    object = NULL;
    tn_collect(t, TN_FULL);
    tn_collect(t, TN_FULL);
    assert_true(notices == 1 && calls == 0);
    assert_int_equal(tn_run_finalizers(t), 1);
}

TEST(destruction_runs_finalizers_whether_queued_or_not, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    size_t calls = 0;
    tn_handle *kept = tn_handle_new(t, new_cell(t, 0));
    assert_true(tn_finalizer_set(t, tn_handle_get(kept), count_finalization, &calls));
    assert_true(tn_finalizer_set(t, new_cell(t, 1), count_finalization, &calls));
    tn_collect(t, TN_FULL);
    assert_true(tn_finalizer_set(t, new_cell(t, 2), count_finalization, &calls));
    close_heap(f);
    assert_int_equal(calls, 3);
}
