/* Creating and destroying heaps, and what they leave untouched in the process. */
#include "tests/support/harness.h"
#include <signal.h>
#include <unistd.h>

TEST(the_loaded_version_is_that_of_the_headers, ONCE) {
    char version[32];
    (void)snprintf(version, sizeof version, "%d.%d.%d", TN_VERSION_MAJOR, TN_VERSION_MINOR,
                   TN_VERSION_PATCH);
    assert_string_equal(tn_version(), version);
}

static const char *mode_made_with(const tn_options *options) {
    tn_heap *heap = tn_heap_create(options, NULL);
    if (!heap) return "refused";
    const char *mode = tn_get_stats(heap).mode;
    assert_true(tn_heap_destroy(heap));
    return mode;
}

static void layer_the_settings(void *unused) {
    (void)unused;
    assert_int_equal(clearenv(), 0);
    assert_string_equal(mode_made_with(NULL), "generational");
    tn_options options = tn_default_options();
    options.settings = "TENURE_MODE=semispace";
    assert_string_equal(mode_made_with(&options), "semispace");
    setenv("TENURE_MODE", "refcount", 1);
    assert_string_equal(mode_made_with(&options), "refcount");
    setenv("TENURE_MODE", "none of them", 1);
    assert_string_equal(mode_made_with(&options), "refused");
    options.ignore_environment = true;
    assert_string_equal(mode_made_with(&options), "semispace");
    assert_true(tn_heap_destroy(NULL));
}

TEST(the_environment_overrides_code_unless_told_not_to, ONCE) {
    assert_in_child(f, layer_the_settings);
}

TEST(options_may_be_shorter_or_longer_than_the_librarys, ONCE) {
    struct {
        tn_options known;
        uint64_t later;
    } newer = {f->options, 0};
    newer.known.settings = "mode=marksweep";
    newer.known.size = sizeof newer;
    assert_string_equal(mode_made_with(&newer.known), "marksweep");

    newer.later = 1;
    assert_string_equal(mode_made_with(&newer.known), "refused");

    tn_options older = newer.known;
    older.size = offsetof(tn_options, values);
    memset((char *)&older + older.size, 0xff, sizeof older - older.size);
    assert_string_equal(mode_made_with(&older), "marksweep");

    older.size = 0;
    assert_null(tn_heap_create(&older, &f->error));
    assert_contains(f->error.message, "tn_default_options");
}

TEST(an_error_has_a_code_and_success_leaves_it_alone, EACH_MODE) {
    assert_null(create_heap(f, "heap_max=plenty"));
    assert_int_equal(f->error.code, TN_ERROR_INVALID);
    tn_thread *t = open_heap(f, "");
    assert_false(tn_write_snapshot(t, "no such folder/heap.heapsnapshot", &f->error));
    assert_int_equal(f->error.code, TN_ERROR_FILE);
    tn_error before = f->error;
    assert_true(tn_verify(open_heap(f, ""), &f->error));
    assert_memory_equal(&f->error, &before, sizeof before);
}

TEST(statistics_may_be_shorter_or_longer_than_the_librarys, ONCE) {
    tn_collect(open_heap(f, ""), TN_FULL);
    struct {
        tn_stats known;
        uint64_t later;
    } stats;
    memset(&stats, 0xff, sizeof stats);
    tn_read_stats(f->heap, &stats.known, offsetof(tn_stats, pauses));
    assert_true(stats.known.full_collections == 1 && stats.known.pauses == UINT64_MAX);
    tn_read_stats(f->heap, &stats.known, sizeof stats);
    assert_true(stats.known.pauses == 1 && stats.later == 0);
}

TEST(one_thread_uses_heaps_of_every_mode_independently, ONCE) {
    enum { HEAPS = 2 * MODE_COUNT };
    tn_thread *threads[HEAPS];
    cell *lists[HEAPS] = {0};
    for (size_t i = 0; i < HEAPS; i++) {
        f->mode = &test_modes[i % MODE_COUNT];
        assert_non_null(threads[i] = tn_attach(create_heap(f, "heap_max=4M")));
        assert_non_null(tn_roots_add(threads[i], &lists[i], 1));
    }
    for (size_t round = 0; round < 100; round++)
        for (size_t i = 0; i < HEAPS; i++) grow_list(threads[i], &lists[i], 10);
    for (size_t i = 0; i < HEAPS; i++) {
        tn_heap *heap = tn_heap_of(threads[i]);
        assert_ptr_equal(tn_current_thread(heap), threads[i]);
        assert_int_equal(tn_get_stats(heap).full_collections, 0);
        assert_int_equal(count_survivors(threads[i]), 1000);
        assert_true(list_is_intact(lists[i], 1000));
        grow_list(threads[i], &lists[i], SIZE_MAX);
        tn_detach(threads[i]);
        assert_true(tn_heap_destroy(heap));
    }
}

static void use_every_service(fixture *f) {
    static size_t finalized;
    tn_thread *t = open_heap(f, "heap_max=4M");
    cell *list = new_list(t, 10000);
    TN_ROOTS(t, list);
    assert_true(tn_pin(t, list) && tn_handle_new(t, list) && tn_root_stack_new(t, NULL, 0));
    assert_true(tn_layout_create(t, &(tn_layout_spec){.size = 8}) && tn_roots_add(t, NULL, 0));
    assert_true(tn_finalizer_set(t, list, count_finalization, &finalized));
    assert_non_null(tn_new_weak(t, list, NULL));
    tn_collect(t, TN_MINOR);
    assert_null(tn_new_bytes(t, 4 * TN_MIB - 200 * TN_KIB));
}

/* More than a process has thread keys or jemalloc has arenas, if those were never given back. */
TEST(heaps_can_be_made_and_destroyed_without_end, EACH_MODE) {
    size_t before = process_status("VmRSS");
    for (int i = 0; i < 50; i++) use_every_service(f);
    for (int i = 0; i < (PROCESS_IS_PLAIN && mode_is(f, ONCE) ? 4200 : 100); i++)
        new_cell(open_heap(f, "heap_max=4M"), 0);
    close_heap(f);
    if (PROCESS_IS_PLAIN) assert_at_most(process_status("VmRSS"), before + 8 * TN_MIB);
}

TEST(an_idle_heap_costs_well_under_a_mebibyte, ALL_MODES) {
    enum { HEAPS = 16 };
    tn_heap *heaps[HEAPS];
    size_t before = process_status("VmRSS");
    for (size_t i = 0; i < HEAPS; i++) {
        assert_non_null(heaps[i] = create_heap(f, ""));
        tn_thread *t = tn_attach(heaps[i]);
        assert_non_null(tn_handle_new(t, new_list(t, 100)));
        tn_collect(t, TN_FULL);
        tn_detach(t);
        assert_at_most(tn_get_stats(heaps[i]).heap_bytes, 3 * TN_MIB / 4);
    }
    if (PROCESS_IS_PLAIN) assert_at_most(process_status("VmRSS"), before + HEAPS * TN_MIB / 2);
    for (size_t i = 0; i < HEAPS; i++) assert_true(tn_heap_destroy(heaps[i]));
}

static void work_and_compare_handlers(void *f) {
    struct sigaction before[32] = {0}, after;
    for (int number = 1; number < 32; number++) sigaction(number, NULL, &before[number]);
    use_every_service(f);
    assert_null(create_heap(f, "mode=none"));
    for (int number = 1; number < 32; number++)
        assert_true(sigaction(number, NULL, &after) ||
                    after.sa_handler == before[number].sa_handler);
}

TEST(the_library_prints_nothing_and_handles_no_signals, EACH_MODE) {
    child_result result = assert_in_child(f, work_and_compare_handlers);
    assert_string_equal(result.output, "");
}
