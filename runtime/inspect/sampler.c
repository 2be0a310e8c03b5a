/* Choosing bytes, and the sizes of windows. */
#include "runtime/inspect/sampler.h"
#include "runtime/heap/world.h"
#include "runtime/inspect/state.h"
#include "runtime/os/stacks.h"

/* Unless TENURE_PROFILE_INTERVAL is set, a thread's windows are as small as they can be if it is to
 * run for so many times as long as its samples take. */
#define RUNNING_PER_SAMPLING 150
#define SMALLEST_WINDOW (4 * TN_KIB)
#define LARGEST_WINDOW (16 * TN_MIB)
/* Nor does a window exceed this fraction of all before it, so that a short run has samples too. */
#define FEWEST_SAMPLES 32

/* When collections are this frequent, unwinding adds little, so reports get a few callers too. */
#define STRESS_WITH_CALLERS 10
#define DEPTH_UNDER_STRESS 4

static bool tracks_everything(const tn_settings *settings) {
    return settings->verify || settings->stress;
}

/* The window begins `start` bytes from here. Returns the bytes before the chosen one. */
static int64_t begin_window(tn_sampler *sampler, int64_t start) {
    uint64_t offset = tn_mix(sampler->random += 0x9e3779b97f4a7c15) % sampler->window;
    sampler->weight = sampler->window;
    sampler->rest = sampler->window - offset;
    return start + (int64_t)offset;
}

/* The new object has the chosen byte, and perhaps those of later windows. Returns their weight. */
static uint64_t pass_chosen_bytes(tn_sampler *sampler) {
    uint64_t weight = 0;
    while (sampler->ahead < 0) {
        int64_t start = sampler->ahead + (int64_t)sampler->rest;
        uint64_t covered = start < 0 ? (uint64_t)-start / sampler->window * sampler->window : 0;
        weight += sampler->weight + covered;
        sampler->ahead = begin_window(sampler, start + (int64_t)covered);
    }
    return weight;
}

/* Each step is small, so that one sample that was preempted, or one rest, changes little. */
static void adapt_window(tn_sampler *sampler, tn_samples *samples, uint64_t began_ns) {
    uint64_t now = tn_os_now_ns();
    bool is_costly = (now - began_ns) * RUNNING_PER_SAMPLING > began_ns - sampler->sampled_ns;
    size_t window = sampler->window, step = window / 8;
    size_t largest = tn_min(TN_LOAD(samples->estimated_bytes) / FEWEST_SAMPLES, LARGEST_WINDOW);
    sampler->window =
        tn_max(tn_min(is_costly ? window + step : window - step, largest), SMALLEST_WINDOW);
    sampler->sampled_ns = now;
    TN_STORE(samples->window, sampler->window);
}

/* The bytes that the thread has put to use, counted as `allocated` is. */
static uint64_t position_of(const tn_mutator *mutator) {
    return mutator->allocated - (mutator->buffer_end - mutator->thread.cursor);
}

void tn_sampler_start(tn_mutator *mutator) {
    tn_heap *heap = mutator->heap;
    const tn_settings *settings = &heap->settings;
    tn_sampler *sampler = &mutator->sampler;
    mutator->is_sampled = heap->tracker;
    sampler->ahead = INT64_MAX;
    if (*settings->profile) {
        sampler->window = settings->profile_interval
                              ? settings->profile_interval
                              : tn_max(TN_LOAD(heap->inspection->samples.window), SMALLEST_WINDOW);
        sampler->sampled_ns = tn_os_now_ns();
        sampler->random = tn_mix(sampler->sampled_ns + (uintptr_t)mutator);
        sampler->ahead = begin_window(sampler, 0);
    }
    mutator->sample_at = tracks_everything(settings) ? 0 : (uint64_t)sampler->ahead;
}

static void take_for_profile(tn_mutator *mutator, void *object, size_t size, uintptr_t caller) {
    tn_samples *samples = &mutator->heap->inspection->samples;
    uint64_t began_ns = tn_os_now_ns();
    uintptr_t stack[TN_DEEPEST_STACK];
    size_t depth = tn_os_stack_from(caller, stack, TN_DEEPEST_STACK);
    tn_samples_add(samples, object, size, pass_chosen_bytes(&mutator->sampler), stack, depth);
    if (!mutator->heap->settings.profile_interval)
        adapt_window(&mutator->sampler, samples, began_ns);
}

static void take_for_reports(tn_heap *heap, void *object, size_t size, uintptr_t caller) {
    uintptr_t stack[DEPTH_UNDER_STRESS];
    bool has_time = heap->settings.stress && heap->settings.stress <= STRESS_WITH_CALLERS;
    size_t depth = tn_os_stack_from(caller, stack, has_time ? DEPTH_UNDER_STRESS : 1);
    tn_samples_add(&heap->inspection->samples, object, size, 0, stack, depth);
}

void tn_sampler_consider(tn_mutator *mutator, void *object, size_t size, uintptr_t caller) {
    tn_sampler *sampler = &mutator->sampler;
    if (tracks_everything(&mutator->heap->settings)) {
        sampler->ahead -= (int64_t)size;
        if (sampler->ahead < 0)
            take_for_profile(mutator, object, size, caller);
        else
            take_for_reports(mutator->heap, object, size, caller);
    } else {
        sampler->ahead = (int64_t)(mutator->sample_at - position_of(mutator));
        if (sampler->ahead < 0) take_for_profile(mutator, object, size, caller);
        mutator->sample_at = position_of(mutator) + (uint64_t)sampler->ahead;
    }
    tn_renew_limit(mutator);
}

void tn_sampler_consider_growth(tn_mutator *mutator, void *array, size_t grown, size_t size,
                                uintptr_t caller) {
    if (!tracks_everything(&mutator->heap->settings)) mutator->sample_at += grown - size;
    if (size) tn_sampler_consider(mutator, array, size, caller);
}
