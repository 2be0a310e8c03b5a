/* What makes the semispace mode Cheney's algorithm. */
#include "tests/support/harness.h"

TEST(every_collection_copies_all_that_lives_and_nothing_else, SEMISPACE) {
    enum { LENGTH = 10000 };
    tn_thread *t = open_heap(f, "");
    cell *list = new_list(t, LENGTH);
    TN_ROOTS(t, list);
    for (int round = 0; round < 4; round++) {
        make_garbage(t, TN_MIB / 4);
        const cell *before = list;
        uint64_t copied = stats_of(t).copied_bytes;
        tn_collect(t, round % 2 ? TN_FULL : TN_MINOR);
        assert_ptr_not_equal(list, before);
        assert_int_equal(stats_of(t).copied_bytes - copied, LENGTH * CELL_SIZE);
        assert_int_equal(count_objects(t), LENGTH);
    }
    assert_int_equal(stats_of(t).remembered_scanned, 0);
}

TEST(copies_lie_in_breadth_first_order_and_need_no_stack, SEMISPACE) {
    enum { NODES = 255 };
    tn_thread *t = open_heap(f, "");
    void **nodes[NODES];
    tn_no_collect_begin(t);
    for (size_t i = NODES; i-- > 0;) {
        nodes[i] = tn_new_refs(t, 2);
        for (size_t side = 0; side < 2 && i < NODES / 2; side++)
            TN_INIT_AT(nodes[i], side, nodes[2 * i + 1 + side]);
    }
    tn_no_collect_end(t);
    TN_ROOTS(t, nodes[0]);
    plan_faults(&f->heap->memory.side_faults, 0, 0);
    tn_collect(t, TN_MINOR);
    assert_int_equal(f->heap->memory.side_faults.requests, 0);
    for (size_t i = 1; i < NODES; i++) {
        nodes[i] = nodes[(i - 1) / 2][(i - 1) % 2];
        assert_ptr_equal(nodes[i], nodes[i - 1] + 4);
    }
}
