/* What makes the buddy and Fibonacci fit policies buddy systems. */
#include "tests/support/harness.h"

/* An object of `words`, with the hidden ones. Returns the word of its region at which it starts. */
static size_t place(tn_thread *t, size_t words, tn_handle **handle) {
    void *blob = new_blob(t, (words - 2) * TN_WORD, 0);
    if (handle) assert_non_null(*handle = tn_handle_new(t, blob));
    return tn_object_start(blob) % TN_REGION_SIZE / TN_WORD;
}

static void free_now(tn_thread *t, tn_handle *handle) {
    tn_handle_free(t, handle);
    tn_collect(t, TN_FULL);
}

TEST(a_request_halves_the_smallest_block_that_is_big_enough, BUDDY_FIT) {
    tn_thread *t = open_heap(f, "");
    assert_int_equal(place(t, 5, NULL), 0); /* leaves 8 at 8, 16 at 16, 32 at 32... */
    assert_int_equal(place(t, 17, NULL), 32);
    assert_int_equal(place(t, 3, NULL), 8);
    assert_int_equal(place(t, 8, NULL), 16);
    assert_int_equal(place(t, 4, NULL), 12);
    assert_int_equal(place(t, 6, NULL), 24);
    assert_int_equal(place(t, 2, NULL), 64);
}

/* A region starts as blocks of 10946, 4181, 987, 233, 34 and 3 words. */
enum { AT_987 = 10946 + 4181, AT_233 = AT_987 + 987, AT_34 = AT_233 + 233, AT_3 = AT_34 + 34 };

TEST(a_request_splits_the_smallest_block_into_the_two_sizes_below, FIBONACCI_FIT) {
    tn_thread *t = open_heap(f, "");
    assert_int_equal(place(t, 3, NULL), AT_3);
    assert_int_equal(place(t, 14, NULL), AT_34); /* 34 = 21 + 13 */
    assert_int_equal(place(t, 5, NULL), AT_34 + 21 + 8);
    assert_int_equal(place(t, 7, NULL), AT_34 + 21);
    assert_int_equal(place(t, 80, NULL), AT_233 + 144);
    assert_int_equal(place(t, 144, NULL), AT_233);
    assert_int_equal(place(t, 611, NULL), AT_987);
}

TEST(a_freed_block_merges_with_its_buddy_and_no_other_neighbour, BUDDY_FIT) {
    tn_thread *t = open_heap(f, "");
    tn_handle *blocks[4];
    for (size_t i = 0; i < TN_COUNT_OF(blocks); i++)
        assert_int_equal(place(t, 8, &blocks[i]), 8 * i);
    free_now(t, blocks[1]);
    free_now(t, blocks[2]);
    assert_int_equal(place(t, 16, NULL), 32);
    free_now(t, blocks[0]);
    assert_int_equal(place(t, 16, &blocks[0]), 0);
    /* Merging goes on upwards. */
    assert_int_equal(place(t, 32, &blocks[1]), 32);
    free_now(t, blocks[0]);
    free_now(t, blocks[3]);
    assert_int_equal(place(t, 32, NULL), 0);
}

TEST(unequal_buddies_merge_and_other_neighbours_do_not, FIBONACCI_FIT) {
    tn_thread *t = open_heap(f, "");
    tn_handle *wall, *of_21, *of_8, *of_5;
    assert_int_equal(place(t, 3, &wall), AT_3);
    assert_int_equal(place(t, 21, &of_21), AT_34);
    assert_int_equal(place(t, 8, &of_8), AT_34 + 21);
    assert_int_equal(place(t, 5, &of_5), AT_34 + 21 + 8);
    free_now(t, of_21);
    free_now(t, of_8);
    assert_in_range(place(t, 29, NULL), AT_233, AT_34 - 1);
    free_now(t, of_5);
    assert_int_equal(place(t, 34, NULL), AT_34);
}

TEST(blocks_of_every_size_and_alignment_stay_apart, BUDDY_SYSTEMS) {
    enum { PLACES = 300, STEPS = 6000 };
    static size_t sizes[PLACES];
    tn_thread *t = open_heap(f, "heap_max=8M");
    unsigned char **blobs = (unsigned char **)tn_new_refs(t, PLACES);
    TN_ROOTS(t, blobs);
    for (size_t step = 1; step <= STEPS; step++) {
        size_t i = random_below(&f->random, PLACES),
               alignment = 8UL << random_below(&f->random, 10);
        for (size_t at = 0; blobs[i] && at < sizes[i]; at++) REQUIRE(blobs[i][at] == i % 256);
        sizes[i] = random_below(&f->random, TN_SMALL_MAX >> random_below(&f->random, 14));
        unsigned char *blob = step % 4 ? tn_new_bytes(t, sizes[i])
                                       : tn_new_immobile(t, &tn_bytes_layout, sizes[i], alignment);
        REQUIRE(blob && (step % 4 || (uintptr_t)blob % alignment == 0));
        memset(blob, (int)(i % 256), sizes[i]);
        TN_WRITE_AT(t, blobs, i, blob);
        if (step % 500 == 0) tn_collect(t, TN_FULL);
    }
}
