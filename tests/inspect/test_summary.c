/* The figures and the advice of TENURE_STATS, from given statistics rather than from a clock. */
#include "runtime/inspect/summary.h"
#include "tests/support/harness.h"

#define SECOND (1000 * TN_MILLISECOND)

static const tn_stats calm = {.mode = "generational",
                              .elapsed_ns = 2 * SECOND,
                              .minor_collections = 40,
                              .major_collections = 5,
                              .pauses = 45,
                              .pause_total_ns = 50 * TN_MILLISECOND,
                              .pause_median_ns = 1250000,
                              .pause_p90_ns = 2000000,
                              .pause_p99_ns = 3000000,
                              .pause_max_ns = 4005000,
                              .allocated_bytes = 1024 * TN_MIB,
                              .promoted_bytes = 128 * TN_MIB,
                              .peak_heap_bytes = 100 * TN_MIB,
                              .heap_max_bytes = 1024 * TN_MIB,
                              .nursery_bytes = 4 * TN_MIB};

static const char *as_string(tn_text *text) {
    static char string[1024];
    tn_text_add(text, "", 1);
    (void)snprintf(string, sizeof string, "%s", (char *)text->bytes.items);
    tn_array_free(&text->bytes);
    return string;
}

static const char *advice(tn_stats stats, tn_history history, tn_settings settings) {
    tn_text text = {0};
    tn_describe_advice(&stats, &history, &settings, &text);
    return as_string(&text);
}

TEST(figures_are_shares_rates_and_percentiles, ONCE) {
    tn_text text = {0};
    tn_describe_figures(&calm, 0, &text);
    const char *figures = as_string(&text);
    assert_contains(figures, "2.5% of the time: 50.000 ms in 45 pauses");
    assert_contains(figures, "median 1.250 ms, p90 2.000 ms, p99 3.000 ms, max 4.005 ms");
    assert_contains(figures, "allocated    1G, 512M/s");
    assert_contains(figures, "promoted     128M, 64M/s, 12.5% of");
}

TEST(figures_split_fragmentation_and_count_passes, ONCE) {
    tn_stats stats = calm;
    tn_text text = {0};
    tn_describe_figures(&stats, 0, &text);
    assert_null(strstr(as_string(&text), "passes"));
    stats.live_bytes = 6 * TN_MIB;
    stats.fragmented_bytes = 4 * TN_MIB;
    stats.internal_fragmented_bytes = TN_MIB;
    stats.passes = 6;
    text = (tn_text){0};
    tn_describe_figures(&stats, 0, &text);
    const char *figures = as_string(&text);
    assert_contains(figures, "1M internal (10.0%), 3M external (30.0%)");
    assert_contains(figures, "passes       6, 1.200 per collection");
}

TEST(advice_comes_only_where_the_figures_call_for_it, ONCE) {
    const tn_history none = {0}, all_minor = {.minor_ns = SECOND};
    const tn_settings plain = {0};
    assert_string_equal(advice(calm, none, plain), "");
    assert_contains(advice(calm, (tn_history){.allocation_failures = 1}, plain), "HEAP_MAX");

    tn_stats busy = calm;
    busy.pause_total_ns = SECOND;
    assert_contains(advice(busy, none, plain),
                    "TENURE_HEAP_MIN=200M: major collections take 50.0%");
    assert_contains(advice(busy, all_minor, plain), "TENURE_NURSERY=16M");
    assert_contains(advice(busy, all_minor, (tn_settings){.nursery = 1}), "TENURE_NURSERY=auto");
    tn_stats promoting = busy;
    promoting.promoted_bytes = promoting.allocated_bytes;
    assert_string_equal(advice(promoting, all_minor, plain),
                        "  try          TENURE_HEAP_MIN=200M: nearly everything is promoted\n");
    assert_null(strstr(advice(busy, all_minor, (tn_settings){.verify = true}), "try"));
    const char *self_inflicted = advice(busy, (tn_history){.requested_ns = SECOND}, plain);
    assert_contains(self_inflicted, "that the program asks for take 50.0%");
    assert_null(strstr(self_inflicted, "try"));
    busy.peak_heap_bytes = busy.heap_max_bytes;
    assert_contains(advice(busy, none, plain), "a larger TENURE_HEAP_MAX");

    tn_stats jerky = calm;
    jerky.pause_max_ns = 30 * TN_MILLISECOND;
    assert_contains(advice(jerky, none, plain), "TENURE_PAUSE_TARGET");
    assert_string_equal(advice(jerky, none, (tn_settings){.pause_target_ns = 1}), "");
}
