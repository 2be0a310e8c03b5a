/* What the program has let go of makes room under the cap, whatever held it. */
#include "tests/support/harness.h"

enum { MANY = 20000 };

static void assert_tables_shrink(fixture *f, void (*hold_and_release)(tn_thread *t, cell **cells)) {
    tn_thread *t = open_heap(f, "");
    cell **cells = new_cells(t, MANY);
    TN_ROOTS(t, cells);
    make_old(t);
    size_t before = stats_of(t).side_bytes;
    tn_no_collect_begin(t);
    hold_and_release(t, cells);
    tn_no_collect_end(t);
    tn_collect(t, TN_FULL);
    assert_at_most(stats_of(t).side_bytes, before + MANY * TN_WORD / 4);
}

static void use_handles(tn_thread *t, cell **cells) {
    static tn_handle *handles[MANY];
    for (size_t i = 0; i < MANY; i++) assert_non_null(handles[i] = tn_handle_new(t, cells[i]));
    for (size_t i = 1; i < MANY; i++) tn_handle_free(t, handles[i]);
}

/* Each of these leaves one entry, since an empty table is the easy case. */
static void use_pins(tn_thread *t, cell **cells) {
    for (size_t i = 0; i < MANY; i++) assert_true(tn_pin(t, cells[i]));
    for (size_t i = 1; i < MANY; i++) tn_unpin(t, cells[i]);
}

static void use_finalizers(tn_thread *t, cell **cells) {
    static size_t calls;
    for (size_t i = 0; i < MANY; i++)
        assert_true(tn_finalizer_set(t, cells[i], count_finalization, &calls));
    for (size_t i = 1; i < MANY; i++) assert_true(tn_finalizer_cancel(t, cells[i]));
}

TEST(freed_handles_go_back_to_the_cap, EACH_MODE) { assert_tables_shrink(f, use_handles); }
TEST(undone_pins_go_back_to_the_cap, EACH_MODE) { assert_tables_shrink(f, use_pins); }
TEST(cancelled_finalizers_go_back_to_the_cap, EACH_MODE) {
    assert_tables_shrink(f, use_finalizers);
}

TEST(a_handle_that_did_not_fit_does_after_the_next_safepoint, EACH_MODE) {
    tn_thread *t = open_heap(f, "heap_max=4M");
    cell *list = NULL;
    TN_ROOTS(t, list);
    grow_list(t, &list, SIZE_MAX);
    tn_safepoint(t);
    list = NULL;
    while (tn_handle_new(t, NULL)) continue;
    tn_safepoint(t);
    assert_non_null(tn_handle_new(t, NULL));
}

TEST(that_safepoint_closes_gaps_even_under_stress, GENERATIONAL) {
    tn_thread *t = open_heap(f, "heap_max=4M; stress=1000000");
    cell *list = NULL;
    TN_ROOTS(t, list);
    grow_list(t, &list, SIZE_MAX);
    tn_safepoint(t);
    while (tn_handle_new(t, NULL)) continue;
    for (cell *each = list; each && each->next; each = each->next)
        TN_WRITE(t, each, next, each->next->next);
    tn_safepoint(t);
    assert_non_null(tn_handle_new(t, NULL));
}

TEST(compaction_at_the_cap_moves_what_very_many_roots_hold_twice, GENERATIONAL) {
    enum { ROOTS = 200000, SIZE = 64, SPACING = 4 };
    static void *roots[ROOTS];
    tn_thread *t = open_heap(f, "heap_max=12M");
    for (int i = 0; i < 2; i++) assert_non_null(tn_roots_add(t, roots, ROOTS));
    size_t count = 0;
    while ((roots[count] = new_blob(t, SIZE, count))) assert_true(++count < ROOTS);
    for (size_t i = 0; i < count; i++)
        if (i % SPACING) roots[i] = NULL;
    assert_non_null(tn_new_bytes(t, 6 * TN_MIB));
    for (size_t i = 0; i < count; i += SPACING) assert_true(blob_is_intact(roots[i], SIZE, i));
}

/* Each wave's survivors leave gaps just too small for the next, which so lands beyond them all. */
TEST(a_big_object_fits_under_the_cap_however_scattered_the_others_are, EACH_MODE) {
    static const struct {
        size_t units, count, spacing;
    } waves[] = {{1, 400, 16}, {16, 20, 4}, {49, 6, 3}, {100, 2, 1}};
    tn_thread *t = open_heap(f, "heap_max=64M; huge_pages=off");
    void **objects = tn_new_refs(t, 512);
    TN_ROOTS(t, objects);
    for (size_t wave = 0, first = 0; wave < TN_COUNT_OF(waves); first += waves[wave++].count) {
        for (size_t i = 0; i < waves[wave].count; i++) {
            /* Not quite full, so that malloc's rounding does not add a unit in refcount mode. */
            void *object = tn_new_bytes(t, waves[wave].units * 128 * TN_KIB - 8 * TN_KIB);
            assert_non_null(object);
            TN_WRITE_AT(t, objects, first + i, object);
        }
        for (size_t i = 0; i < waves[wave].count; i++)
            if ((i + 1) % waves[wave].spacing) TN_WRITE_AT(t, objects, first + i, NULL);
        tn_collect(t, TN_FULL);
    }
}

TEST(a_scope_finds_room_when_the_holes_are_too_small_for_it,
     GENERATIONAL | SEGREGATED_FIT | BUDDY_SYSTEMS) {
    const char *caps[] = {"heap_max=4900K", "heap_max=5300K", "heap_max=6100K"};
    for (size_t i = 0; i < TN_COUNT_OF(caps); i++) {
        tn_thread *t = open_heap(f, caps[i]);
        {
            void **table = tn_new_refs(t, MANY);
            TN_ROOTS(t, table);
            uint64_t random = i;
            for (size_t step = 0; step < 8 * (size_t)MANY; step++) {
                void *small = tn_new_bytes(t, 16 + random_below(&random, 200));
                assert_non_null(small);
                TN_WRITE_AT(t, table, step < MANY ? step : random_below(&random, MANY), small);
                if (step % 500) continue;
                tn_no_collect_begin(t);
                for (int k = 0; k < 4; k++) assert_non_null(tn_new_bytes(t, 4 * TN_KIB));
                tn_no_collect_end(t);
            }
        }
        close_heap(f);
    }
}

TEST(semispace_regains_room_for_scopes_once_most_has_died, SEMISPACE) {
    tn_thread *t = open_heap(f, "heap_max=8M");
    const size_t count = 4 * (size_t)MANY;
    void **table = tn_new_refs(t, count);
    TN_ROOTS(t, table);
    for (size_t i = 0; i < count; i++) TN_WRITE_AT(t, table, i, new_blob(t, 64, 1));
    for (size_t i = 0; i < count; i++)
        if (i % 5) TN_WRITE_AT(t, table, i, NULL);
    tn_collect(t, TN_MINOR);
    tn_no_collect_begin(t);
    for (size_t made = 0; made < 2 * TN_MIB; made += 2 * TN_KIB)
        assert_non_null(tn_new_bytes(t, 2 * TN_KIB));
    tn_no_collect_end(t);
}

TEST(objects_that_waited_for_finalizers_do_not_put_off_the_next_trace, EACH_MODE) {
    enum { KEPT = 8000 };
    static size_t calls;
    uint64_t random = 1;
    /* A sanitizer's malloc scatters the objects, and refcount's map of them grows. */
    tn_thread *t = open_heap(f, SANITIZED ? "heap_max=64M" : "heap_max=12M");
    void **table = tn_new_refs(t, KEPT);
    TN_ROOTS(t, table);
    for (size_t step = 0; step < 40 * (size_t)KEPT; step++) {
        void *object = tn_new_bytes(t, 1000);
        assert_non_null(object);
        TN_WRITE_AT(t, table, random_below(&random, KEPT), object);
        if (step % 8 == 0) assert_true(tn_finalizer_set(t, object, count_finalization, &calls));
        if (step % 64 == 0) tn_run_finalizers(t);
    }
}
