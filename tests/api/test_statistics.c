/* The figures of tn_get_stats, where the right value is known. */
#include "runtime/heap/statistics.h"
#include "runtime/os/os.h"
#include "tests/support/harness.h"

TEST(percentiles_are_within_a_sixteenth_and_no_pause_is_too_long_to_count, ONCE) {
    tn_thread *t = open_heap(f, "");
    for (uint64_t ms = 1; ms < 100; ms++) tn_stats_count_pause(f->heap, ms * TN_MILLISECOND);
    tn_stats_count_pause(f->heap, UINT64_MAX / 2);
    assert_int_equal(f->heap->pause_histogram[TN_PAUSE_BUCKETS - 1], 1);
    tn_stats stats = stats_of(t);
    assert_in_range(stats.pause_median_ns, 50 * TN_MILLISECOND, 50 * TN_MILLISECOND / 16 * 17);
    assert_in_range(stats.pause_p90_ns, 90 * TN_MILLISECOND, 90 * TN_MILLISECOND / 16 * 17);
    assert_in_range(stats.pause_p99_ns, 99 * TN_MILLISECOND, 99 * TN_MILLISECOND / 16 * 17);
    assert_int_equal(stats.pause_max_ns, UINT64_MAX / 2);
}

static uint64_t roots_scanned_by(tn_thread *t, tn_collection kind) {
    uint64_t before = stats_of(t).roots_scanned;
    assert_true(tn_collect(t, kind));
    return stats_of(t).roots_scanned - before;
}

TEST(every_pass_over_the_roots_is_counted, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    uint64_t minor = roots_scanned_by(t, TN_MINOR), full = roots_scanned_by(t, TN_FULL);
    cell *a = new_cell(t, 0), *b = a, *c = a;
    TN_ROOTS(t, a, b, c);
    assert_int_equal(roots_scanned_by(t, TN_MINOR) - minor, 3);
    /* The backup trace comes between two passes of counting. */
    size_t passes = mode_is(f, REFCOUNT) ? 3 : 1;
    assert_int_equal(roots_scanned_by(t, TN_FULL) - full, 3 * passes);
}
