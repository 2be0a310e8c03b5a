/* Mark-sweep: its fit policies, its fallback to pointer reversal, and its fragmentation. */
#include "tests/support/harness.h"

TEST(objects_never_move, MARKSWEEP | ONEPASS) {
    enum { COUNT = 20000 };
    static cell *addresses[COUNT];
    tn_thread *t = open_heap(f, "");
    cell **cells = new_cells(t, COUNT);
    TN_ROOTS(t, cells);
    for (size_t i = 0; i < COUNT; i++)
        if (i % 50) TN_WRITE_AT(t, cells, i, NULL);
    memcpy(addresses, cells, sizeof addresses);
    make_garbage(t, 20 * TN_MIB);
    assert_int_equal(count_survivors(t), 1 + COUNT / 50);
    assert_memory_equal(cells, addresses, sizeof addresses);
    assert_int_equal(stats_of(t).copied_bytes, 0);
}

typedef struct hole {
    size_t size;
    size_t pieces; /* dead objects that it is made of */
    uintptr_t start;
} hole;

/* An object of `size` bytes with its hidden words. Returns where those start. */
static uintptr_t place(tn_thread *t, size_t size) {
    return tn_object_start(new_blob(t, size - 2 * TN_WORD, 0));
}

static void keep_a_wall(tn_thread *t) { assert_non_null(tn_handle_new(t, new_blob(t, 48, 0))); }

/* Leaves these holes between live objects, in address order. */
static tn_thread *dig_holes(fixture *f, hole *holes, size_t count) {
    tn_thread *t = open_heap(f, "");
    for (hole *h = holes; h < holes + count; h++) {
        keep_a_wall(t);
        h->start = place(t, h->size / h->pieces);
        for (size_t piece = 1; piece < h->pieces; piece++) place(t, h->size / h->pieces);
    }
    keep_a_wall(t);
    tn_collect(t, TN_FULL);
    return t;
}

TEST(first_fit_splits_the_first_hole_that_fits_and_roves_on, FIRST_FIT) {
    hole holes[] = {{400, 1, 0}, {2000, 1, 0}, {640, 1, 0}, {1200, 1, 0}};
    tn_thread *t = dig_holes(f, holes, TN_COUNT_OF(holes));
    assert_int_equal(place(t, 600), holes[1].start);
    assert_int_equal(place(t, 1200), holes[1].start + 600);
    assert_int_equal(place(t, 800), holes[3].start);
    /* Two earlier holes would take this one, but the search goes on from where it was. */
    assert_int_equal(place(t, 320), holes[3].start + 800);
}

TEST(best_fit_splits_the_smallest_hole_that_fits, BEST_FIT) {
    hole holes[] = {{400, 1, 0}, {2000, 1, 0}, {640, 1, 0}, {1200, 1, 0}, {1104, 1, 0}};
    tn_thread *t = dig_holes(f, holes, TN_COUNT_OF(holes));
    assert_int_equal(place(t, 600), holes[2].start);
    assert_int_equal(place(t, 1000), holes[4].start);
    assert_int_equal(place(t, 904), holes[3].start);
    assert_int_equal(place(t, 280), holes[3].start + 904);
    assert_int_equal(place(t, 280), holes[0].start);
    assert_int_equal(place(t, 2000), holes[1].start);
}

TEST(dead_neighbours_are_coalesced, FIRST_FIT | BEST_FIT) {
    hole holes[] = {{3200, 50, 0}};
    tn_thread *t = dig_holes(f, holes, 1);
    assert_int_equal(place(t, 3200), holes[0].start);
}

TEST(segregated_fit_reuses_a_cell_only_for_its_size_class, SEGREGATED_FIT) {
    tn_thread *t = open_heap(f, "");
    /* A size gets regions of its own once it has proved common. */
    for (size_t i = 0; i < TN_REGION_SIZE / 8 / 64; i++) keep_a_wall(t);
    hole holes[2];
    for (size_t i = 0; i < TN_COUNT_OF(holes); i++) {
        holes[i].start = place(t, 64);
        keep_a_wall(t);
    }
    tn_collect(t, TN_FULL);
    assert_int_not_equal(place(t, 24) / TN_REGION_SIZE, holes[0].start / TN_REGION_SIZE);
    assert_int_equal(place(t, 64), holes[0].start);
    assert_int_equal(place(t, 64), holes[1].start);
}

TEST(statistics_show_what_rounding_wastes, MARKSWEEP) {
    enum { COUNT = 10000, SIZE = 136 };
    size_t block = mode_is(f, BUDDY_FIT)        ? 256
                   : mode_is(f, FIBONACCI_FIT)  ? 168
                   : mode_is(f, SEGREGATED_FIT) ? 160
                                                : SIZE;
    tn_thread *t = open_heap(f, "");
    void **blobs = tn_new_refs(t, COUNT);
    TN_ROOTS(t, blobs);
    for (size_t i = 0; i < COUNT; i++) TN_WRITE_AT(t, blobs, i, new_blob(t, SIZE - 2 * TN_WORD, i));
    tn_collect(t, TN_FULL);
    /* The first objects of a size class have no cells. */
    size_t rounded = mode_is(f, SEGREGATED_FIT) ? COUNT - TN_REGION_SIZE / 8 / SIZE - 1 : COUNT;
    assert_in_range(stats_of(t).internal_fragmented_bytes, rounded * (block - SIZE),
                    COUNT * (block - SIZE));
    assert_at_least(stats_of(t).fragmented_bytes, stats_of(t).internal_fragmented_bytes);
    blobs = NULL;
    tn_collect(t, TN_FULL);
    assert_int_equal(stats_of(t).internal_fragmented_bytes, 0);
}

/* Fibonacci blocks of one size cannot fill a region. */
TEST(statistics_show_the_gaps_between_survivors, MARKSWEEP & ~FIBONACCI_FIT) {
    enum { COUNT = 100000, SIZE = 64 };
    tn_thread *t = open_heap(f, "");
    void **blobs = tn_new_refs(t, COUNT);
    TN_ROOTS(t, blobs);
    for (size_t i = 0; i < COUNT; i++) TN_WRITE_AT(t, blobs, i, new_blob(t, SIZE - 2 * TN_WORD, i));
    tn_collect(t, TN_FULL);
    assert_at_most(stats_of(t).fragmented_bytes, 2 * TN_REGION_SIZE);
    for (size_t i = 0; i < COUNT; i += 2) TN_WRITE_AT(t, blobs, i, NULL);
    tn_collect(t, TN_FULL);
    assert_in_range(stats_of(t).fragmented_bytes, COUNT / 2 * SIZE - TN_KIB,
                    COUNT / 2 * SIZE + 2 * TN_REGION_SIZE);
    size_t held = stats_of(t).heap_bytes;
    for (size_t i = 0; i < COUNT; i += 2)
        TN_WRITE_AT(t, blobs, i, new_blob(t, SIZE - 2 * TN_WORD, i));
    tn_collect(t, TN_FULL);
    assert_at_most(stats_of(t).fragmented_bytes, 2 * TN_REGION_SIZE);
    assert_at_most(stats_of(t).peak_heap_bytes, held + TN_MIB);
}

/* Slot 0 of each node links them all, and the others lead anywhere. Reversal must put each back. */
static void mark_a_tangle(fixture *f, bool fail_side_memory) {
    enum { NODES = 20000, EDGES = 4 };
    static void **nodes[NODES];
    static size_t targets[NODES][EDGES];
    tn_thread *t = open_heap(f, "");
    void **last = NULL;
    TN_ROOTS(t, last);
    for (size_t i = 0; i < NODES; i++) {
        nodes[i] = tn_new_refs(t, EDGES);
        TN_INIT_AT(nodes[i], 0, last);
        last = nodes[i];
        new_cell(t, 0);
    }
    for (size_t i = 0; i < NODES; i++) {
        for (size_t edge = 1; edge < EDGES; edge++) {
            targets[i][edge] = random_below(&f->random, NODES);
            TN_WRITE_AT(t, nodes[i], edge, nodes[targets[i][edge]]);
        }
    }
    plan_faults(&f->heap->memory.side_faults, 0, fail_side_memory ? INT32_MAX : 0);
    assert_int_equal(count_survivors(t), NODES);
    assert_at_most(stats_of(t).objects_traced, 2 * NODES);
    for (size_t i = 1; i < NODES; i++) {
        REQUIRE(nodes[i][0] == nodes[i - 1] && tn_length(nodes[i]) == EDGES);
        for (size_t edge = 1; edge < EDGES; edge++)
            REQUIRE(nodes[i][edge] == nodes[targets[i][edge]]);
    }
}

TEST(marking_reverses_pointers_when_it_has_no_stack, MARKSWEEP) {
    mark_a_tangle(f, false);
    assert_int_equal(f->heap->paths.pointer_reversals, 0);
    mark_a_tangle(f, true);
    assert_at_least(f->heap->paths.pointer_reversals, 1);
    for (f->hooks.mark_stack_limit = 1; f->hooks.mark_stack_limit <= 100;
         f->hooks.mark_stack_limit *= 10) {
        mark_a_tangle(f, false);
        assert_at_least(f->heap->paths.pointer_reversals, 1);
    }
}
