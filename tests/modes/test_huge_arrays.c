/* Huge arrays of references: bulk stores, and their marking. */
#include "tests/support/harness.h"

enum { LENGTH = 1 << 18 };

/* Each round overwrites more than the barrier's log can hold, with no safepoint on the way. */
TEST(bulk_stores_cannot_keep_a_marking_from_ending, GENERATIONAL) {
    enum { ROUNDS = 100, BLOB = 900000 };
    tn_thread *t = open_heap(f, "pause_target=200us; workers=0");
    cell *list = new_list(t, 200000), **array = NULL;
    void **ring = NULL;
    TN_ROOTS(t, list, array, ring);
    array = (cell **)tn_new_refs(t, LENGTH);
    ring = tn_new_refs(t, 4);
    make_old(t);
    tn_stats before = stats_of(t);
    for (size_t round = 0; round < ROUNDS; round++) {
        for (int fill = 0; fill < 4; fill++)
            TN_FILL(t, array, array, LENGTH, fill % 2 ? list : list->next);
        TN_WRITE_AT(t, ring, round % 4, new_blob(t, BLOB, round));
    }
    tn_stats after = stats_of(t);
    assert_at_least(f->heap->paths.cycles_abandoned, 1);
    assert_at_least(after.major_collections - before.major_collections, 2);
    assert_int_equal(after.full_collections, before.full_collections);
    assert_at_most(after.peak_heap_bytes, ROUNDS * BLOB / 2);
    assert_true(list_is_intact(list, 200000));
}

enum { BLOBS = 150001, BLOB_SIZE = 256 };

/* Makes an old array in which every other slot, in order or shuffled, has a blob of its own. */
static tn_handle *spread_blobs(fixture *f, bool shuffled) {
    tn_thread *t = f->t;
    void **blobs = tn_new_refs(t, 2 * (size_t)BLOBS);
    TN_ROOTS(t, blobs);
    for (size_t i = 0; i < BLOBS; i++) {
        size_t place = shuffled ? i * 81087 % BLOBS : i;
        TN_WRITE_AT(t, blobs, 2 * place, new_blob(t, BLOB_SIZE, place));
    }
    tn_collect(t, TN_FULL);
    return tn_handle_new(t, blobs);
}

/* Returns how many batches were sorted. */
static uint64_t mark_blobs(fixture *f, const tn_handle *handle) {
    uint64_t before = f->heap->paths.sorted_batches;
    assert_int_equal(count_survivors(f->t), BLOBS + 1);
    void *const *blobs = tn_handle_get(handle);
    for (size_t i = 0; i < BLOBS; i++) REQUIRE(blob_is_intact(blobs[2 * i], BLOB_SIZE, i));
    return f->heap->paths.sorted_batches - before;
}

TEST(only_a_scattered_array_is_marked_in_sorted_order, GENERATIONAL | SEGREGATED_FIT) {
    open_heap(f, "workers=2");
    assert_int_equal(mark_blobs(f, spread_blobs(f, true)), 5);
    open_heap(f, "workers=0");
    assert_int_equal(mark_blobs(f, spread_blobs(f, false)), 0);
}

TEST(a_scattered_array_is_marked_whole_when_sorting_runs_out_of_memory, GENERATIONAL) {
    open_heap(f, "workers=0");
    tn_handle *handle = spread_blobs(f, true);
    const int64_t skips[] = {0, 1, 2, 40, 100};
    for (size_t i = 0; i < TN_COUNT_OF(skips); i++) {
        plan_faults(&f->heap->memory.side_faults, skips[i], 1);
        assert_in_range(mark_blobs(f, handle), 4, 5);
        assert_at_most(f->heap->memory.side_faults.count, 0);
    }
}
