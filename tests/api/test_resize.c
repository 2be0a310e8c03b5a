/* The promises of tn_resize. */
#include "tests/support/harness.h"

static bool is_zero(const char *bytes, size_t from, size_t to) {
    while (from < to && !bytes[from]) from++;
    return from >= to;
}

TEST(bytes_are_kept_and_added_ones_are_zero, ALL_MODES) {
    tn_thread *t = open_heap(f, "");
    char *bytes = tn_new_bytes(t, 0);
    TN_ROOTS(t, bytes);
    for (size_t step = 0, size = 0; step < 400; step++) {
        size_t next = step % 2
                          ? tn_excess(size + random_below(&f->random, 16), 8)
                          : random_below(&f->random, (size_t)4 << random_below(&f->random, 18));
        bytes = tn_resize(t, bytes, next);
        assert_int_equal(tn_length(bytes), next);
        size_t kept = tn_min(size, next);
        assert_true(!kept || (bytes[0] == (char)(step | 1) && !memcmp(bytes, bytes + 1, kept - 1)));
        assert_true(is_zero(bytes, kept, next));
        memset(bytes, (char)((step + 1) | 1), size = next);
        if (step % 7 == 0) tn_collect(t, TN_MINOR);
    }
}

TEST(a_vector_of_references_grows_by_doubling, ALL_MODES) {
    tn_thread *t = open_heap(f, "nursery=256K");
    cell **items = (cell **)tn_new_refs(t, 1);
    TN_ROOTS(t, items);
    for (size_t count = 0; count < 100000; count++) {
        if (count == tn_length(items)) items = tn_resize(t, items, 2 * count);
        assert_null(items[count]);
        TN_WRITE_AT(t, items, count, new_cell(t, count));
    }
    items = tn_resize(t, items, 90000);
    assert_int_equal(count_survivors(t), 90001);
    for (size_t i = 0; i < 90000; i++) assert_int_equal(items[i]->value, i);
}

TEST(an_array_with_room_behind_it_stays_where_it_is, MOVING) {
    tn_thread *t = open_heap(f, "");
    void *small = tn_new_refs(t, 2);
    assert_ptr_equal(tn_resize(t, small, 1000), small);
    assert_ptr_equal(tn_new_refs(t, 1), (char *)small + 1002 * TN_WORD);
    assert_ptr_not_equal(tn_resize(t, small, 1001), small);
    void *big = tn_new_bytes(t, 2 * TN_SMALL_MAX);
    for (size_t size = 4 * TN_SMALL_MAX; size <= 16 * TN_MIB; size *= 2)
        assert_ptr_equal(tn_resize(t, big, size), big);
    assert_ptr_equal(tn_resize(t, big, 12 * TN_MIB), big);
}

TEST(a_big_shrink_gives_the_memory_back, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    void *bytes = tn_new_bytes(t, 32 * TN_MIB);
    TN_ROOTS(t, bytes);
    bytes = tn_resize(t, bytes, TN_MIB);
    tn_collect(t, TN_FULL);
    assert_at_most(stats_of(t).heap_bytes, 8 * TN_MIB);
}

TEST(a_failure_leaves_the_array_intact, ALL_MODES) {
    tn_thread *t = open_heap(f, "heap_max=8M");
    void *blob = new_blob(t, TN_MIB, 5);
    TN_ROOTS(t, blob);
    const size_t too_many[] = {8 * TN_MIB - 64 * TN_KIB, 9 * TN_MIB, TN_LARGEST_OBJECT,
                               SIZE_MAX - 7, SIZE_MAX};
    for (size_t i = 0; i < TN_COUNT_OF(too_many); i++) {
        assert_null(tn_resize(t, blob, too_many[i]));
        assert_true(tn_length(blob) == TN_MIB && blob_is_intact(blob, TN_MIB, 5));
    }
}

TEST(only_an_array_can_be_resized, ONCE) {
    tn_thread *t = open_heap(f, "");
    assert_null(tn_resize(t, NULL, 1));
    assert_misuse(f, "tn_resize");
    assert_null(tn_resize(t, new_cell(t, 0), 1));
    assert_misuse(f, "no tail");
}

typedef struct slice {
    char *begin;
} slice;
TN_STRUCT(slice_type, slice, TN_AS(TN_INNER, begin));

static void shrink_under_a_slice(tn_thread *t, size_t size) {
    size_t kept = size * 3 / 4;
    slice *view = tn_new(t, &slice_type);
    char *bytes = NULL;
    TN_ROOTS(t, view, bytes);
    make_old(t);
    bytes = memset(tn_new_bytes(t, size), 0x70, size);
    TN_WRITE(t, view, begin, bytes + size - 100);
    bytes = tn_resize(t, bytes, kept);
    assert_non_null(tn_new_bytes(t, 2 * TN_SMALL_MAX));
    tn_collect(t, TN_MINOR);
    tn_collect(t, TN_FULL);
    assert_true(tn_length(bytes) == kept && bytes[kept - 1] == 0x70);
}

/* Even a dead holder is scanned, if the barrier has remembered it. */
TEST(a_pointer_into_what_a_shrink_gave_up_does_no_harm, EACH_MODE) {
    for (size_t i = 0; i < 4; i++)
        shrink_under_a_slice(open_heap(f, i % 2 ? "verify=on" : ""),
                             i / 2 * 4 * TN_SMALL_MAX + 1000);
}
