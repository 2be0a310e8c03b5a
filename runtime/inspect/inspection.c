/* Calls each diagnostic that is switched on, at the moments that inspection.h lists. */
#include "runtime/inspect/inspection.h"
#include "runtime/inspect/places.h"
#include "runtime/inspect/profile.h"
#include "runtime/inspect/snapshot.h"
#include "runtime/inspect/state.h"
#include "runtime/inspect/vacated.h"
#include "runtime/os/stacks.h"
#include <stdlib.h>

bool tn_inspection_start(tn_heap *heap) {
    const tn_settings *settings = &heap->settings;
    if (!settings->log && !settings->stats && !settings->verify && !settings->stress &&
        !*settings->trace && !*settings->snapshot && !*settings->profile)
        return true;
    tn_inspection *inspection = heap->inspection = calloc(1, sizeof *inspection);
    if (!inspection) return false;
    tn_trace_start(&inspection->trace, heap);
    if (*settings->snapshot)
        inspection->snapshot_name = tn_file_name_claim(settings->snapshot, heap->number);
    if (*settings->profile)
        inspection->profile_name = tn_file_name_claim(settings->profile, heap->number);
    if (*settings->profile || settings->verify || settings->stress) {
        tn_os_prepare_stacks();
        tn_samples_start(&inspection->samples, heap);
    }
    if (settings->stress) tn_watch_vacated();
    return true;
}

/* `call` is the address of the program's call that `event` describes, or 0. */
static void stop_at_fault(tn_heap *heap, const char *moment, const tn_error *fault,
                          const char *event, uintptr_t call) {
    tn_say("%s", fault->message);
    tn_say("TENURE_VERIFY found this %s.", moment);
    tn_say_places(heap, event, call, fault->message);
    abort();
}

static void record_and_shadow(tn_mutator *mutator, void *holder, tn_word *slot, uintptr_t old,
                              uintptr_t value) {
    tn_heap *heap = mutator->heap;
    tn_error fault;
    if (holder &&
        !tn_shadow_update(&heap->inspection->verifier.shadow, holder, slot, old, value, &fault))
        stop_at_fault(heap, "at the store", &fault, "The store is", TN_CALLER);
    heap->collector->record(mutator, holder, slot, old, value);
}

tn_record_fn tn_inspection_barrier(tn_heap *heap) {
    return heap->settings.verify ? record_and_shadow : heap->collector->record;
}

static void verify(tn_heap *heap, tn_verdict (*check)(tn_verifier *, tn_heap *, tn_error *),
                   const char *moment, const tn_request *request) {
    if (!heap->settings.verify) return;
    tn_inspection *inspection = heap->inspection;
    tn_error fault;
    tn_verdict verdict = check(&inspection->verifier, heap, &fault);
    if (verdict == TN_FAULTY)
        stop_at_fault(heap, moment, &fault, "The collection is for an allocation",
                      request ? request->caller : 0);
    if (verdict == TN_SOUND) return;
    tn_verifier_free(&inspection->verifier);
    if (!inspection->warned_unchecked)
        tn_say("TENURE_VERIFY is short of memory, and skips the collections that it cannot check");
    inspection->warned_unchecked = true;
}

void tn_inspection_before_collection(tn_pause *pause) {
    verify(pause->heap, tn_verifier_check, "before a collection", pause->request);
}

void tn_inspection_after_collection(tn_pause *pause) {
    if (pause->heap->tracker) tn_samples_after_collection(&pause->heap->inspection->samples);
    verify(pause->heap, tn_verifier_check_and_record, "after a collection", pause->request);
}

void tn_inspection_check_at_end(tn_heap *heap) {
    verify(heap, tn_verifier_check_at_end, "at the heap's end", NULL);
}

void tn_inspection_report_pause(const tn_pause *pause) {
    tn_heap *heap = pause->heap;
    if (!heap->inspection) return;
    if (heap->settings.log) tn_log_pause(pause);
    if (heap->settings.stats) tn_history_add_pause(&heap->inspection->history, pause);
    tn_trace_pause(&heap->inspection->trace, pause);
}

static bool snapshot_is_due(const tn_heap *heap) {
    return *heap->settings.snapshot && !heap->inspection->snapshot_taken;
}

static void take_snapshot(tn_heap *heap, bool at_end) {
    tn_error error;
    heap->inspection->snapshot_taken = true;
    if (!tn_snapshot_write(heap, &heap->inspection->snapshot_name, at_end, &error))
        tn_say("TENURE_SNAPSHOT: %s", error.message);
}

void tn_inspection_out_of_memory(tn_heap *heap) {
    if (!heap->inspection) return;
    heap->inspection->history.allocation_failures++;
    if (snapshot_is_due(heap)) take_snapshot(heap, false);
}

void tn_inspection_finish(tn_heap *heap, bool world_stopped) {
    tn_inspection *inspection = heap->inspection;
    if (!inspection || inspection->finished) return;
    inspection->finished = true;
    if (heap->settings.stats) tn_print_summary(heap, &inspection->history, world_stopped);
    if (snapshot_is_due(heap) && world_stopped) take_snapshot(heap, true);
    if (snapshot_is_due(heap))
        tn_say("TENURE_SNAPSHOT: no snapshot, because threads were still using the heap at exit");
    if (*heap->settings.profile) tn_profile_write(&inspection->samples, &inspection->profile_name);
    /* A file is whole already, and may yet get the pauses of finalizers and exit handlers. */
    if (!inspection->trace.seekable) tn_trace_end(&inspection->trace);
}

void tn_inspection_after_fork_in_child(tn_heap *heap) {
    if (!heap->inspection) return;
    tn_trace_after_fork_in_child(&heap->inspection->trace);
    heap->inspection->snapshot_taken = false;
}

void tn_inspection_destroy(tn_heap *heap) {
    tn_inspection *inspection = heap->inspection;
    if (!inspection) return;
    if (heap->settings.stress) tn_unwatch_vacated();
    tn_trace_end(&inspection->trace);
    tn_verifier_free(&inspection->verifier);
    if (heap->tracker) tn_samples_free(&inspection->samples);
    free(inspection);
    heap->inspection = NULL;
}
