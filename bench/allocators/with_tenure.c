/* Creates the heap for tenure-bench, and writes the collector's figures for --stats-json. */
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "allocator.h"

static tn_heap *heap;

/* Pauses are streamed to the file as they happen, so that recording them takes no memory. */
static struct {
    const char *path;
    FILE *file;
    bool has_pause;
} report;

static void report_pause(const tn_event *event, void *data) {
    (void)data;
    if (event->kind != TN_EVENT_PAUSE) return;
    fprintf(report.file, "%s%" PRIu64, report.has_pause ? "," : "", event->duration_ns);
    report.has_pause = true;
}

static bool report_failed(void) {
    fprintf(stderr, "tenure-bench: cannot write %s: %s\n", report.path, strerror(errno));
    return false;
}

static bool report_finish(const tn_stats *stats) {
    fprintf(report.file, "],\n \"mode\": \"%s\"", stats->mode);
#define FIELD(name) fprintf(report.file, ",\n \"" #name "\": %" PRIu64, (uint64_t)stats->name)
    FIELD(elapsed_ns);
    FIELD(minor_collections);
    FIELD(major_collections);
    FIELD(pause_total_ns);
    FIELD(worker_ns);
    FIELD(allocated_bytes);
    FIELD(copied_bytes);
    FIELD(promoted_bytes);
    FIELD(reclaimed_bytes);
    FIELD(peak_heap_bytes);
    FIELD(live_bytes);
    FIELD(fragmented_bytes);
#ifndef API_OF_1_0 /* the driver may link this file with an earlier library */
    FIELD(internal_fragmented_bytes);
    FIELD(passes);
#endif
#undef FIELD
    fputs("}\n", report.file);
    bool written = !ferror(report.file);
    return (fclose(report.file) == 0 && written) || report_failed();
}

bool allocator_start(const allocator_options *options) {
    tn_options heap_options = tn_default_options();
    heap_options.conservative_stacks = options->conservative;
#ifndef API_OF_1_0
    heap_options.private_frames = options->private_frames;
#endif
    if (options->odd_fixnums) heap_options.values = tn_low_tags(1, 1 << 0);
    if (options->stats_path) heap_options.on_event = report_pause;
    tn_error error;
    heap = tn_heap_create(&heap_options, &error);
    if (!heap) {
        fprintf(stderr, "tenure-bench: %s\n", error.message);
        return false;
    }
    if (!options->stats_path) return true;

    report.path = options->stats_path;
    report.file = fopen(report.path, "w");
    if (!report.file) return report_failed();
    fputs("{\"pauses_ns\": [", report.file);
    return true;
}

bool allocator_stop(void) {
    tn_stats stats = tn_get_stats(heap);
    tn_heap_destroy(heap);
    return !report.file || report_finish(&stats);
}

mutator *mutator_attach(void) { return tn_attach(heap); }
void mutator_detach(mutator *m) { tn_detach(m); }
void mutator_wait_begin(mutator *m) { tn_blocking_begin(m); }
void mutator_wait_end(mutator *m) { tn_blocking_end(m); }
