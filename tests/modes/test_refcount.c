/* Deferred reference counting, and its backup trace. */
#include "tests/support/harness.h"

/* What the counts alone leave. */
static size_t count_after_minor(tn_thread *t) {
    uint64_t majors = stats_of(t).major_collections;
    REQUIRE(tn_collect(t, TN_MINOR));
    REQUIRE(stats_of(t).major_collections == majors);
    return count_objects(t);
}

static void *drop_a_long_list(void *heap) {
    enum { LENGTH = 500000 };
    tn_thread *t = tn_attach(heap);
    cell *list = new_list(t, LENGTH);
    TN_ROOTS(t, list);
    make_old(t);
    uint64_t traced = stats_of(t).objects_traced;
    while (list->value >= LENGTH / 2) list = list->next;
    REQUIRE(count_after_minor(t) == LENGTH / 2 && list_is_intact(list, LENGTH / 2));
    list = NULL;
    REQUIRE(count_after_minor(t) == 0 && stats_of(t).objects_traced == traced);
    return NULL;
}

TEST(acyclic_garbage_is_freed_with_no_trace_and_no_recursion, REFCOUNT) {
    tn_thread *t = open_heap(f, "");
    pthread_t thread = start_thread(drop_a_long_list, f->heap, 256 * TN_KIB);
    join_threads(t, &thread, 1);
}

TEST(short_lived_garbage_never_needs_the_backup_trace, REFCOUNT) {
    tn_thread *t = open_heap(f, "");
    for (int round = 0; round < 1000; round++) new_list(t, 1000);
    assert_int_equal(stats_of(t).major_collections, 0);
    assert_at_most(stats_of(t).peak_heap_bytes, 12 * TN_MIB);
}

TEST(assigning_a_slot_to_itself_keeps_its_object, REFCOUNT) {
    tn_thread *t = open_heap(f, "");
    cell **array = new_cells(t, 1);
    TN_ROOTS(t, array);
    make_old(t);
    TN_WRITE_AT(t, array, 0, array[0]);
    TN_COPY(t, array, array, array, 1);
    TN_FILL(t, array, array, 1, array[0]);
    assert_true(TN_CAS(t, array, array, array[0], array[0]));
    assert_int_equal(count_after_minor(t), 2);
    TN_WRITE_AT(t, array, 0, NULL);
    assert_int_equal(count_after_minor(t), 1);
}

TEST(a_saturated_count_sticks_until_the_backup_trace, REFCOUNT) {
    const size_t limit = (size_t)1 << (64 - TN_COUNT_SHIFT);
    tn_thread *t = open_heap(f, "");
    for (size_t references = limit - 3; references < limit + 3; references++) {
        cell **array = (cell **)tn_new_refs(t, references);
        TN_ROOTS(t, array);
        make_old(t);
        TN_FILL(t, array, array, references, new_cell(t, 7));
        assert_int_equal(count_after_minor(t), 2);
        TN_FILL(t, array, array + 1, references - 1, NULL);
        assert_int_equal(count_after_minor(t), 2);
        assert_int_equal(array[0]->value, 7);
        TN_WRITE_AT(t, array, 0, NULL);
        if (references >= limit) assert_int_equal(count_after_minor(t), 2);
        assert_int_equal(count_survivors(t), 1);
    }
}

enum { CYCLES = 1000, CYCLE_SIZE = 256 };

/* They live through one collection, since references from objects that die before their first are
 * never counted. */
static bool drop_cycles(tn_thread *t) {
    void **cycles = tn_new_refs(t, CYCLES);
    TN_ROOTS(t, cycles);
    for (size_t i = 0; i < CYCLES; i++) {
        void **self = cycles ? tn_new_refs(t, CYCLE_SIZE / TN_WORD - 2) : NULL;
        if (!self) return false;
        TN_WRITE_AT(t, self, 0, self);
        TN_WRITE_AT(t, cycles, i, self);
    }
    return tn_collect(t, TN_MINOR);
}

TEST(the_backup_trace_frees_cycles, REFCOUNT) {
    tn_thread *t = open_heap(f, "cycles=on; heap_max=4M");
    assert_true(drop_cycles(t));
    assert_int_equal(count_after_minor(t), CYCLES);
    assert_int_equal(count_survivors(t), 0);
    for (int i = 0; i < 50; i++) assert_true(drop_cycles(t));
}

TEST(without_the_backup_trace_cycles_leak, REFCOUNT) {
    tn_thread *t = open_heap(f, "cycles=off; heap_max=4M");
    assert_true(drop_cycles(t));
    make_garbage(t, 10 * TN_MIB);
    assert_int_equal(count_survivors(t), CYCLES);
    for (size_t made = 0; drop_cycles(t); made += CYCLES)
        assert_at_most(made, 4 * TN_MIB / CYCLE_SIZE);
    assert_int_equal(stats_of(t).objects_traced, 0);
}

/* With cycles off it runs for them alone, and frees no cycle. */
TEST(weak_references_and_finalizers_wait_for_the_backup_trace, REFCOUNT) {
    size_t finalized = 0;
    for (int cycles = 0; cycles < 2; cycles++) {
        tn_thread *t = open_heap(f, cycles ? "cycles=on" : "cycles=off");
        tn_handle *weak = tn_handle_new(t, tn_new_weak(t, new_cell(t, 7), NULL));
        assert_true(tn_finalizer_set(t, new_cell(t, 8), count_finalization, &finalized));
        assert_true(drop_cycles(t));
        assert_int_equal(count_after_minor(t), 3 + CYCLES);
        assert_int_equal(((cell *)tn_weak_key(t, tn_handle_get(weak)))->value, 7);
        assert_int_equal(tn_run_finalizers(t), 0);
        tn_collect(t, TN_FULL);
        assert_null(tn_weak_key(t, tn_handle_get(weak)));
        assert_int_equal(tn_run_finalizers(t), 1);
        assert_int_equal(count_survivors(t), 1 + (cycles ? 0 : CYCLES));
    }
    assert_int_equal(finalized, 2);
}
