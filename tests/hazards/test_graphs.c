/* Shapes of data that make collectors recurse, or do work out of proportion. */
#include "tests/support/harness.h"

typedef struct fork_node {
    void *sides[2];
} fork_node;
TN_STRUCT(fork_type, fork_node, sides);

enum { CHAIN_LENGTH = 300000 };

/* The other side of each node holds a leaf, which a marker has to put aside or come back to. */
static void collect_chain(tn_thread *t, size_t side) {
    fork_node *chain = NULL;
    TN_ROOTS(t, chain);
    for (size_t i = 0; i < CHAIN_LENGTH; i++) {
        fork_node *head = tn_new(t, &fork_type);
        REQUIRE(head);
        TN_INIT(head, sides[side], chain);
        chain = head;
        TN_WRITE(t, chain, sides[!side], new_cell(t, i));
    }
    uint64_t before = work_done(t);
    REQUIRE(count_survivors(t) == 2 * CHAIN_LENGTH);
    REQUIRE(work_done(t) - before <= 3 * 2 * CHAIN_LENGTH);
    size_t left = CHAIN_LENGTH;
    for (; chain; chain = chain->sides[side])
        REQUIRE(((cell *)chain->sides[!side])->value == --left);
    REQUIRE(left == 0);
    REQUIRE(tn_collect(t, TN_MINOR));
    REQUIRE(count_survivors(t) == 0);
}

static void *collect_both_chains(void *heap) {
    tn_thread *t = tn_attach(heap);
    for (size_t side = 0; side < 2; side++) collect_chain(t, side);
    tn_detach(t);
    return NULL;
}

TEST(long_lists_need_no_stack_and_linear_work, ALL_MODES) {
    tn_thread *t = open_heap(f, "");
    pthread_t thread = start_thread(collect_both_chains, f->heap, 256 * TN_KIB);
    join_threads(t, &thread, 1);
}

static uint64_t work_of_sparse_stores(fixture *f, size_t length) {
    enum { STORES = 50 };
    tn_thread *t = open_heap(f, "promote_age=0");
    cell **array = (cell **)tn_new_refs(t, length);
    assert_non_null(array);
    TN_ROOTS(t, array);
    make_old(t);
    uint64_t before = work_done(t);
    for (size_t i = 0; i < STORES; i++) {
        TN_WRITE_AT(t, array, length / STORES * i, new_cell(t, i));
        tn_collect(t, TN_MINOR);
    }
    uint64_t work = work_done(t) - before;
    for (size_t i = 0; i < STORES; i++) assert_int_equal(array[length / STORES * i]->value, i);
    return work;
}

TEST(minor_work_does_not_grow_with_the_array_written_to, GENERATIONAL | REFCOUNT) {
    uint64_t small = work_of_sparse_stores(f, 100000);
    assert_in_range(small, 1, 100000);
    assert_at_most(work_of_sparse_stores(f, 16000000), small + small / 10);
}

/* Odd values are in new cells, and even ones in old cells. */
static void copy_within_array(tn_thread *t, size_t count, size_t to, size_t from) {
    size_t length = count + tn_max(to, from);
    cell **array = new_cells(t, length);
    TN_ROOTS(t, array);
    make_old(t);
    size_t *expected = calloc(length, sizeof *expected);
    assert_non_null(expected);
    for (size_t i = 0; i < length; i++) {
        expected[i] = i;
        if (i % 2) TN_WRITE_AT(t, array, i, new_cell(t, i));
    }
    TN_COPY(t, array, &array[to], &array[from], count);
    memmove(&expected[to], &expected[from], count * sizeof *expected);
    for (int round = 0; round < 3; round++) {
        tn_collect(t, round < 2 ? TN_MINOR : TN_FULL);
        make_garbage(t, TN_MIB);
        for (size_t i = 0; i < length; i++) assert_int_equal(array[i]->value, expected[i]);
    }
    free(expected);
    assert_int_equal(count_survivors(t), 1 + length - (tn_max(to, from) - tn_min(to, from)));
}

TEST(overlapping_bulk_copies_equal_memmove, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    static const size_t counts[] = {6, 100000};
    for (size_t i = 0; i < TN_COUNT_OF(counts); i++) {
        copy_within_array(t, counts[i], 3, 0);
        copy_within_array(t, counts[i], 0, 3);
        copy_within_array(t, counts[i], 1, 1);
    }
}
