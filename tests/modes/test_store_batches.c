/* Stores that a thread has listed, and the generational barrier has not sorted yet. */
#include "barrier/remembered.h"
#include "tests/support/harness.h"

static void store_young_cells(tn_thread *t, const tn_handle *table, size_t count) {
    for (size_t i = 0; i < count; i++)
        TN_WRITE_AT(t, (cell **)tn_handle_get(table), i, new_cell(t, i));
}

static tn_handle *new_old_table(tn_thread *t, size_t count) {
    tn_handle *table = tn_handle_new(t, tn_new_refs(t, count));
    make_old(t);
    return table;
}

static void assert_cells_survive(tn_thread *t, const tn_handle *table, size_t count) {
    uint64_t scanned = stats_of(t).remembered_scanned;
    tn_collect(t, TN_MINOR);
    assert_int_equal(stats_of(t).remembered_scanned - scanned, count);
    make_garbage(t, 3 * TN_MIB);
    cell *const *cells = tn_handle_get(table);
    for (size_t i = 0; i < count; i++) assert_int_equal(cells[i]->value, i);
}

TEST(each_store_is_remembered_once_wherever_a_batch_ends, GENERATIONAL) {
    const size_t ends[] = {1, TN_STORES_PER_BATCH, 2 * TN_STORES_PER_BATCH + 1, TN_PACKET_CAPACITY};
    for (size_t i = 0; i < TN_COUNT_OF(ends); i++) {
        for (size_t count = ends[i]; count < ends[i] + 3; count++) {
            tn_thread *t = open_heap(f, "nursery=1M");
            tn_handle *table = new_old_table(t, count);
            store_young_cells(t, table, count);
            store_young_cells(t, table, count);
            assert_cells_survive(t, table, count);
        }
    }
}

enum { FEW = TN_STORES_PER_BATCH / 2 };

static void *store_and_leave(void *data) {
    fixture *f = data;
    tn_thread *t = tn_attach(f->heap);
    store_young_cells(t, f->data, FEW);
    tn_detach(t);
    return NULL;
}

TEST(a_thread_that_detaches_hands_its_stores_over, GENERATIONAL) {
    tn_thread *t = open_heap(f, "nursery=1M");
    f->data = new_old_table(t, FEW);
    pthread_t thread = start_thread(store_and_leave, f, 0);
    join_threads(t, &thread, 1);
    assert_cells_survive(t, f->data, FEW);
}

TEST(stores_survive_when_the_pause_has_no_memory_to_sort_them, GENERATIONAL) {
    tn_thread *t = open_heap(f, "nursery=1M");
    tn_handle *table = new_old_table(t, FEW);
    store_young_cells(t, table, FEW);
    plan_faults(&f->heap->memory.side_faults, 0, 1);
    tn_collect(t, TN_MINOR);
    assert_int_equal(f->heap->paths.remembered_overflows, 1);
    make_garbage(t, 3 * TN_MIB);
    cell *const *cells = tn_handle_get(table);
    for (size_t i = 0; i < FEW; i++) assert_int_equal(cells[i]->value, i);
}

TEST(stores_need_no_batch, GENERATIONAL) {
    tn_thread *t = open_heap(f, "nursery=1M");
    tn_handle *table = new_old_table(t, FEW);
    plan_faults(&f->heap->memory.side_faults, 0, 1);
    store_young_cells(t, table, FEW);
    assert_null(tn_mutator_of(t)->next_store);
    assert_cells_survive(t, table, FEW);
}

/* So that many idle threads do not use up a small heap. */
TEST(a_thread_has_no_batch_until_it_stores_again, GENERATIONAL) {
    tn_thread *t = open_heap(f, "nursery=1M");
    tn_handle *table = new_old_table(t, FEW);
    size_t idle = f->heap->memory.side;
    TN_WRITE_AT(t, (void **)tn_handle_get(table), 0, NULL);
    assert_at_least(f->heap->memory.side, idle + TN_STORES_PER_BATCH * sizeof(tn_store));
    tn_collect(t, TN_MINOR);
    assert_int_equal(f->heap->memory.side, idle);
}
