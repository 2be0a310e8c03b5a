/* What makes the semispace mode Cheney's algorithm. */
#include "runtime/memory/occupancy.h"
#include "runtime/os/os.h"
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

/* Resident regions are taken first, so to-space begins in the higher of these two. */
static void free_two_regions_in_falling_order(tn_memory *memory) {
    tn_region *low = tn_region_acquire(memory, TN_REGION_PACKED, 0);
    tn_region *high = tn_region_acquire(memory, TN_REGION_PACKED, 0);
    tn_region_release(memory, low);
    tn_regions_trim(memory, 0, TN_NO_DEADLINE);
    tn_region_release(memory, high);
}

TEST(the_scan_goes_on_when_the_free_pointer_ends_where_it_starts, SEMISPACE) {
    if (SANITIZED) skip(); /* freed regions wait in quarantine */
    enum { PAIR_WORDS = 4, PAIRS = 2 * TN_REGION_SIZE / TN_WORD / PAIR_WORDS };
    static void **pairs[PAIRS];
    tn_thread *t = open_heap(f, "huge_pages=off");
    assert_non_null(tn_roots_add(t, pairs, PAIRS));
    for (size_t i = 0; i < PAIRS; i++) pairs[i] = tn_new_refs(t, 2);
    TN_WRITE_AT(t, pairs[0], 0, new_cell(t, 7));
    free_two_regions_in_falling_order(&f->heap->memory);
    tn_collect(t, TN_MINOR);
    assert_ptr_equal(pairs[PAIRS - 1] + PAIR_WORDS, pairs[0]);
    assert_int_equal(count_objects(t), PAIRS + 1);
    assert_int_equal(((cell *)pairs[0][0])->value, 7);
}

TEST(a_heap_that_outgrew_its_reserve_is_whole_again_once_most_has_died, SEMISPACE) {
    tn_thread *t = open_heap(f, "heap_max=8M");
    cell *list = NULL;
    TN_ROOTS(t, list);
    size_t length = grow_list(t, &list, SIZE_MAX), kept = 0;
    assert_at_least(length * CELL_SIZE, 6 * TN_MIB);
    for (cell *c = list; c; c = c->next, kept++) {
        cell *next = c->next;
        for (int skipped = 0; skipped < 3 && next; skipped++) next = next->next;
        TN_WRITE(t, c, next, next);
    }
    assert_non_null(tn_new_bytes(t, 2 * TN_MIB));
    assert_int_equal(count_survivors(t), kept);
    for (const cell *c = list; c; c = c->next) REQUIRE(c->value == length - 1), length -= 4;
}
