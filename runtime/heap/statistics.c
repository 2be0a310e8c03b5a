/* Statistics. Pause lengths go into a histogram with 16 buckets per doubling. */
#include "runtime/heap/statistics.h"
#include "runtime/heap/collector.h"
#include "runtime/heap/world.h"
#include <string.h>

#define STEPS 16

static size_t bucket_of(uint64_t ns) {
    if (ns < STEPS) return ns;
    size_t shift = 59 - (size_t)__builtin_clzl(ns);
    return tn_min(shift * STEPS + (ns >> shift), TN_PAUSE_BUCKETS - 1);
}

static uint64_t bucket_end(size_t bucket) {
    if (bucket < STEPS) return bucket;
    return ((uint64_t)(STEPS + bucket % STEPS + 1) << (bucket / STEPS - 1)) - 1;
}

void tn_stats_count_pause(tn_heap *heap, uint64_t duration_ns) {
    heap->stats.pauses++;
    heap->stats.pause_total_ns += duration_ns;
    heap->stats.pause_max_ns = tn_max(heap->stats.pause_max_ns, duration_ns);
    heap->pause_histogram[bucket_of(duration_ns)]++;
}

static uint64_t percentile(const tn_heap *heap, uint64_t percent) {
    uint64_t rank = (heap->stats.pauses * percent + 99) / 100, seen = 0;
    for (size_t bucket = 0; bucket < TN_PAUSE_BUCKETS; bucket++) {
        seen += heap->pause_histogram[bucket];
        if (seen >= rank) return tn_min(bucket_end(bucket), heap->stats.pause_max_ns);
    }
    return heap->stats.pause_max_ns;
}

tn_stats tn_stats_now(tn_heap *heap) {
    tn_memory *memory = &heap->memory;
    tn_stats stats = heap->stats;
    stats.mode = heap->collector->name;
    stats.elapsed_ns = tn_os_now_ns() - heap->created_ns;
    stats.pause_median_ns = percentile(heap, 50);
    stats.pause_p90_ns = percentile(heap, 90);
    stats.pause_p99_ns = percentile(heap, 99);
    TN_FOR_EACH_AWAKE (mutator, heap) {
        stats.allocated_bytes += TN_LOAD(mutator->allocated);
        if (pthread_equal(mutator->os_thread, pthread_self()))
            stats.allocated_bytes -= mutator->buffer_end - mutator->thread.cursor;
    }
    pthread_mutex_lock(&memory->lock);
    stats.heap_bytes = TN_LOAD(memory->charged);
    stats.side_bytes = TN_LOAD(memory->side) + (memory->used_count + memory->dirty_count) *
                                                   (TN_REGION_FOOTPRINT - TN_REGION_SIZE);
    pthread_mutex_unlock(&memory->lock);
    stats.peak_heap_bytes = tn_max(TN_LOAD(memory->peak), stats.heap_bytes);
    stats.heap_max_bytes = memory->cap;
    stats.used_bytes = heap->collector->used_bytes(heap);
    stats.external_bytes = TN_LOAD(heap->external.declared);
    return stats;
}

void tn_read_stats(tn_heap *heap, tn_stats *stats, size_t size) {
    /* A callback inside a pause already has the heap to itself. */
    const tn_mutator *caller = pthread_getspecific(heap->world.current);
    if (caller && tn_state_of(caller) == TN_PARKED)
        tn_world_lock(heap);
    else
        tn_world_lock_between_pauses(&heap->world);
    tn_stats now = tn_stats_now(heap);
    tn_world_unlock(heap);
    memset(stats, 0, size);
    memcpy(stats, &now, tn_min(size, sizeof now));
}
