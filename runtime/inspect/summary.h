/* TENURE_LOG and TENURE_STATS: the collector's work, for people to read. */
#ifndef TN_SUMMARY_H
#define TN_SUMMARY_H

#include "runtime/heap/pause.h"
#include "runtime/inspect/census.h"

/* What the summary needs beyond tn_stats. Starts zeroed. */
typedef struct tn_history {
    uint64_t minors_seen, majors_seen;
    uint64_t minor_ns;     /* in pauses that did a minor collection and ended no major one */
    uint64_t requested_ns; /* in full collections and idle work that the program asked for */
    uint64_t allocation_failures;
    size_t census_used; /* the heap's use when `census` was taken */
    tn_type_census census;
} tn_history;

void tn_log_pause(const tn_pause *pause);
/* Takes a census after a major collection that leaves a quarter more than the last census saw, so
 * that all of them together cost a few passes over the largest heap. */
void tn_history_add_pause(tn_history *history, const tn_pause *pause);

void tn_describe_figures(const tn_stats *stats, unsigned heap_number, tn_text *text);
/* Adds a line for each setting that the figures call for. */
void tn_describe_advice(const tn_stats *stats, const tn_history *history,
                        const tn_settings *settings, tn_text *text);
void tn_print_summary(tn_heap *heap, const tn_history *history, bool world_stopped);

#endif
