/* The line for a pause, and the summary at a heap's end. */
#include "runtime/inspect/summary.h"
#include "runtime/heap/statistics.h"
#include <inttypes.h>

#define SIZE(bytes) tn_size_phrase(bytes).text
#define TIME(nanoseconds) tn_time_phrase(nanoseconds).text
/* Less time than this is not worth tuning for. */
#define NOTICEABLE_NS (20 * TN_MILLISECOND)

void tn_log_pause(const tn_pause *pause) {
    const tn_heap *heap = pause->heap;
    const tn_event *event = &pause->summary;
    tn_phrase which = {""}, young = {""}, reasons = {""};
    if (heap->number) which = tn_phrase_of("heap %u: ", heap->number);
    if (event->young_bytes)
        young = tn_phrase_of(", young %s, survived %s, promoted %s", SIZE(event->young_bytes),
                             SIZE(event->survived_bytes), SIZE(event->promoted_bytes));
    if (pause->young_reason) tn_phrase_extend(&reasons, "; %s", pause->young_reason);
    if (pause->old_reason) tn_phrase_extend(&reasons, "; %s", pause->old_reason);
    tn_say("%s[%s s] %s (%s) %s, used %s -> %s, heap %s%s%s", which.text,
           tn_thousandths_phrase((event->start_ns - heap->created_ns) / TN_MILLISECOND).text,
           event->name, event->cause, TIME(event->duration_ns), SIZE(event->used_before),
           SIZE(event->used_after), SIZE(event->heap_bytes), young.text, reasons.text);
}

void tn_history_add_pause(tn_history *history, const tn_pause *pause) {
    const tn_stats *counts = &pause->heap->stats;
    size_t used = pause->summary.used_after;
    bool ended_major = counts->major_collections != history->majors_seen;
    if (pause->goal == TN_GOAL_IDLE || (pause->goal == TN_GOAL_FULL && !pause->request))
        history->requested_ns += pause->summary.duration_ns;
    else if (!ended_major && counts->minor_collections != history->minors_seen)
        history->minor_ns += pause->summary.duration_ns;
    if (ended_major && used > history->census_used + history->census_used / 4) {
        history->census = tn_type_census_take(pause->heap);
        history->census_used = used;
    }
    history->minors_seen = counts->minor_collections;
    history->majors_seen = counts->major_collections;
}

static tn_phrase rate_phrase(uint64_t bytes, uint64_t elapsed_ns) {
    size_t per_second = (size_t)((double)bytes * 1e9 / (double)tn_max(elapsed_ns, 1));
    return tn_phrase_of("%s, %s/s", SIZE(bytes), SIZE(per_second));
}

static void describe_last_major(const tn_stats *stats, tn_text *text) {
    size_t held = stats->live_bytes + stats->fragmented_bytes,
           internal = stats->internal_fragmented_bytes,
           external = stats->fragmented_bytes - internal;
    tn_text_format(text, "  last major   %s live, %s lost to fragmentation\n",
                   SIZE(stats->live_bytes), SIZE(stats->fragmented_bytes));
    if (stats->fragmented_bytes)
        tn_text_format(text, "  fragments    %s internal (%s), %s external (%s)\n", SIZE(internal),
                       tn_share_phrase(internal, held).text, SIZE(external),
                       tn_share_phrase(external, held).text);
}

void tn_describe_figures(const tn_stats *stats, unsigned heap_number, tn_text *text) {
    tn_text_format(text, "tenure: heap %u, %s mode, after %s\n", heap_number, stats->mode,
                   TIME(stats->elapsed_ns));
    tn_text_format(text, "  collections  %" PRIu64 " minor, %" PRIu64 " major (%" PRIu64 " full)\n",
                   stats->minor_collections, stats->major_collections, stats->full_collections);
    if (stats->passes)
        tn_text_format(text, "  passes       %" PRIu64 ", %s per collection\n", stats->passes,
                       tn_thousandths_phrase(stats->passes * 1000 / stats->major_collections).text);
    tn_text_format(text, "  collecting   %s of the time: %s in %" PRIu64 " pauses\n",
                   tn_share_phrase(stats->pause_total_ns, stats->elapsed_ns).text,
                   TIME(stats->pause_total_ns), stats->pauses);
    if (stats->pauses)
        tn_text_format(text, "  pauses       median %s, p90 %s, p99 %s, max %s\n",
                       TIME(stats->pause_median_ns), TIME(stats->pause_p90_ns),
                       TIME(stats->pause_p99_ns), TIME(stats->pause_max_ns));
    if (stats->workers)
        tn_text_format(text, "  workers      %" PRIu64 ", marking for %s\n", stats->workers,
                       TIME(stats->worker_ns));
    tn_text_format(text, "  allocated    %s\n",
                   rate_phrase(stats->allocated_bytes, stats->elapsed_ns).text);
    tn_text_format(text, "  promoted     %s, %s of what was allocated\n",
                   rate_phrase(stats->promoted_bytes, stats->elapsed_ns).text,
                   tn_share_phrase(stats->promoted_bytes, stats->allocated_bytes).text);
    tn_text_format(text, "  heap         %s now, %s at its peak, cap %s\n", SIZE(stats->heap_bytes),
                   SIZE(stats->peak_heap_bytes), SIZE(stats->heap_max_bytes));
    if (stats->major_collections) describe_last_major(stats, text);
}

static bool is_costly(const tn_stats *stats, uint64_t spent_ns) {
    return spent_ns >= NOTICEABLE_NS && spent_ns > stats->elapsed_ns / 10;
}

static void advise_on_time(const tn_stats *stats, const tn_history *history,
                           const tn_settings *settings, tn_text *text) {
    uint64_t major_ns = tn_excess(stats->pause_total_ns, history->minor_ns + history->requested_ns);
    bool near_cap = stats->peak_heap_bytes > stats->heap_max_bytes / 10 * 9;
    size_t roomy_heap = tn_min(2 * stats->peak_heap_bytes, stats->heap_max_bytes);
    /* Only a heap with generations promotes, and only it has a nursery and a pause target. */
    bool has_generations = stats->promoted_bytes > 0;
    if (is_costly(stats, major_ns) && stats->major_collections > 2 && !history->allocation_failures)
        tn_text_format(text, "  try          %s%s: major collections take %s of the time\n",
                       near_cap ? "a larger TENURE_HEAP_MAX" : "TENURE_HEAP_MIN=",
                       near_cap ? "" : SIZE(roomy_heap),
                       tn_share_phrase(major_ns, stats->elapsed_ns).text);
    if (is_costly(stats, history->requested_ns))
        tn_text_format(text,
                       "  note         collections that the program asks for take %s of the time\n",
                       tn_share_phrase(history->requested_ns, stats->elapsed_ns).text);
    size_t nursery = tn_min(4 * stats->nursery_bytes, stats->heap_max_bytes / 4);
    /* The pauses then do the old generation's work, and a larger nursery would only miss the cache.
     */
    bool all_survives = stats->promoted_bytes > stats->allocated_bytes / 10 * 9;
    if (all_survives && is_costly(stats, history->minor_ns) && stats->major_collections > 2 &&
        !near_cap)
        tn_text_format(text, "  try          TENURE_HEAP_MIN=%s: nearly everything is promoted\n",
                       SIZE(roomy_heap));
    if (has_generations && !all_survives && is_costly(stats, history->minor_ns) &&
        nursery > stats->nursery_bytes && !settings->pause_target_ns)
        tn_text_format(text,
                       "  try          TENURE_NURSERY=%s: minor collections take %s of the time\n",
                       settings->nursery ? "auto" : SIZE(nursery),
                       tn_share_phrase(history->minor_ns, stats->elapsed_ns).text);
    if (has_generations && !settings->pause_target_ns && stats->pause_max_ns >= NOTICEABLE_NS)
        tn_text_format(text, "  try          TENURE_PAUSE_TARGET=2ms, if a pause of %s matters\n",
                       TIME(stats->pause_max_ns));
}

void tn_describe_advice(const tn_stats *stats, const tn_history *history,
                        const tn_settings *settings, tn_text *text) {
    if (history->allocation_failures)
        tn_text_format(text, "  try          a larger TENURE_HEAP_MAX, or TENURE_SNAPSHOT=FILE to "
                             "find a leak: memory ran out\n");
    if (settings->verify || settings->stress)
        tn_text_format(text,
                       "  note         TENURE_VERIFY or TENURE_STRESS inflates these figures\n");
    else
        advise_on_time(stats, history, settings, text);
}

void tn_print_summary(tn_heap *heap, const tn_history *history, bool world_stopped) {
    tn_stats stats = tn_stats_now(heap);
    tn_text text = {0};
    tn_describe_figures(&stats, heap->number, &text);
    tn_type_census_describe(&history->census, "after a major collection near the peak", &text);
    if (world_stopped && stats.used_bytes > history->census_used) {
        tn_type_census last = tn_type_census_take(heap);
        tn_type_census_describe(&last, "at the end, uncollected garbage included", &text);
    }
    tn_describe_advice(&stats, history, &heap->settings, &text);
    tn_text_print(&text);
}
