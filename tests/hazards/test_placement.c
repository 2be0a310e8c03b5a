/* What must stay the same while the objects around it move: addresses, hashes and alignment. */
#include "tests/support/harness.h"

TEST(scattered_pins_hold_and_leave_the_nursery_usable, EACH_MODE) {
    enum { PINS = 10000, GARBAGE_MIB = 96 };
    static cell *pinned[PINS];
    tn_thread *t = open_heap(f, "nursery=2M; heap_max=64M");
    for (size_t i = 0; i < PINS; i++) {
        pinned[i] = new_cell(t, i);
        assert_true(tn_pin(t, pinned[i]));
        TN_WRITE(t, pinned[i], next, new_cell(t, ~i));
        make_garbage(t, 512);
    }
    uint64_t pauses = stats_of(t).pauses;
    make_garbage(t, GARBAGE_MIB * TN_MIB);
    assert_at_most(stats_of(t).pauses - pauses, 2 * GARBAGE_MIB);
    assert_int_equal(count_survivors(t), 2 * PINS);
    for (size_t i = 0; i < PINS; i++) {
        REQUIRE(pinned[i]->value == i && pinned[i]->next->value == ~i);
        tn_unpin(t, pinned[i]);
    }
    assert_int_equal(count_survivors(t), 0);
}

static void assert_evenly_spread(const uint64_t *hashes, size_t count, unsigned shift) {
    enum { BUCKETS = 1024 };
    size_t buckets[BUCKETS] = {0};
    for (size_t i = 0; i < count; i++) buckets[(hashes[i] >> shift) % BUCKETS]++;
    double expected = (double)count / BUCKETS, chi_squared = 0;
    for (size_t i = 0; i < BUCKETS; i++)
        chi_squared += ((double)buckets[i] - expected) * ((double)buckets[i] - expected) / expected;
    /* Eight standard deviations above the mean. */
    assert_at_most((size_t)chi_squared, BUCKETS + 8 * 45);
}

static int compare_hashes(const void *a, const void *b) { return memcmp(a, b, sizeof(uint64_t)); }

TEST(identity_hashes_are_stable_and_well_spread, EACH_MODE) {
    enum { COUNT = 100000, COMPACTIONS = 10 };
    static uint64_t hashes[COUNT];
    /* A small nursery gives many objects the same first address. */
    tn_thread *t = open_heap(f, "nursery=128K");
    cell **cells = (cell **)tn_new_refs(t, COUNT);
    TN_ROOTS(t, cells);
    for (size_t i = 0; i < COUNT; i++) {
        TN_WRITE_AT(t, cells, i, new_cell(t, i));
        if (i % 2) hashes[i] = tn_identity_hash(t, cells[i]);
    }
    for (size_t i = 0; i < COUNT; i += 2) hashes[i] = tn_identity_hash(t, cells[i]);
    size_t moves = 0;
    for (size_t round = 0; round < COMPACTIONS; round++) {
        for (size_t i = round; i < COUNT; i += COMPACTIONS + 1) TN_WRITE_AT(t, cells, i, NULL);
        const cell *watched = cells[COUNT / 2 / 11 * 11 + 10];
        tn_collect(t, TN_FULL);
        moves += watched != cells[COUNT / 2 / 11 * 11 + 10];
        for (size_t i = 0; i < COUNT; i++)
            REQUIRE(!cells[i] ||
                    (cells[i]->value == i && tn_identity_hash(t, cells[i]) == hashes[i]));
    }
    if (mode_is(f, MOVING)) assert_at_least(moves, COMPACTIONS / 2);
    for (unsigned shift = 0; shift <= 54; shift += 18) assert_evenly_spread(hashes, COUNT, shift);
    qsort(hashes, COUNT, sizeof *hashes, compare_hashes);
    for (size_t i = 1; i < COUNT; i++) REQUIRE(hashes[i] != hashes[i - 1]);
}

TEST(alignment_holds_among_small_objects, ALL_MODES) {
    enum { COUNT = 6000 };
    tn_thread *t = open_heap(f, "nursery=64K");
    cell **cells = (cell **)tn_new_refs(t, COUNT);
    TN_ROOTS(t, cells);
    for (int round = 0; round < 3; round++) {
        for (size_t i = 0; i < COUNT; i++) {
            if (round && random_below(&f->random, 2)) continue;
            TN_WRITE_AT(t, cells, i, tn_new_immobile(t, &cell_type, 0, (size_t)16 << i % 3));
            cells[i]->value = (uintptr_t)cells[i];
            TN_WRITE(t, cells[i], next, new_cell(t, i));
        }
        assert_int_equal(count_survivors(t), 1 + 2 * COUNT);
        for (size_t i = 0; i < COUNT; i++) {
            REQUIRE(cells[i]->value == (uintptr_t)cells[i] && cells[i]->next->value == i);
            REQUIRE(cells[i]->value % ((size_t)16 << i % 3) == 0);
        }
    }
}

static int by_value(const void *a, const void *b) {
    uint64_t left = *(const uint64_t *)a, right = *(const uint64_t *)b;
    return (left > right) - (left < right);
}

/* A pin keeps its region in the nursery, so new objects are born at the same addresses again. */
TEST(hashes_do_not_repeat_in_regions_that_a_pin_keeps, MOVING) {
    enum { COUNT = 20000 };
    static uint64_t hashes[COUNT];
    for (int hash_the_pinned = 0; hash_the_pinned < 2; hash_the_pinned++) {
        tn_thread *t = open_heap(f, "nursery=1M");
        for (int pins = 0; pins < 8; pins++) {
            cell *pinned = new_cell(t, 0);
            assert_true(tn_pin(t, pinned));
            if (hash_the_pinned) tn_identity_hash(t, pinned);
            make_garbage(t, 120000);
        }
        cell *list = NULL;
        TN_ROOTS(t, list);
        for (size_t i = 0; i < COUNT; i++) {
            REQUIRE(grow_list(t, &list, 1));
            hashes[i] = tn_identity_hash(t, list);
            REQUIRE(tn_new_bytes(t, 984));
        }
        for (cell *c = list; c; c = c->next) REQUIRE(tn_identity_hash(t, c) == hashes[c->value]);
        qsort(hashes, COUNT, sizeof *hashes, by_value);
        size_t repeats = 0;
        for (size_t i = 1; i < COUNT; i++) repeats += hashes[i] == hashes[i - 1];
        assert_int_equal(repeats, 0);
    }
}
