/* Choosing candidate regions, and keeping the slots that refer into them. */
#include "oldgen/candidates.h"
#include "runtime/memory/side.h"
#include "runtime/os/os.h"
#include <string.h>

#define CHUNKS_PER_SLAB 63

typedef struct tn_chunk_slab {
    struct tn_chunk_slab *next;
    tn_slot_chunk chunks[CHUNKS_PER_SLAB];
} chunk_slab;

static size_t density_step(size_t bytes) { return bytes * TN_DENSITY_STEPS / TN_REGION_SIZE; }
static bool is_candidate(const tn_candidates *candidates, const tn_region *region) {
    return tn_region_flags(candidates->memory, region) & TN_CANDIDATE;
}

void tn_candidates_destroy(tn_candidates *candidates) {
    tn_candidates_clear(candidates);
    pthread_mutex_destroy(&candidates->lock);
}

static void free_chunk(tn_candidates *candidates, tn_slot_chunk *chunk) {
    chunk->next = candidates->free_chunks;
    candidates->free_chunks = chunk;
}

static tn_slot_chunk *new_chunk(tn_candidates *candidates) {
    if (!candidates->free_chunks) {
        if (candidates->rules.budget < sizeof(chunk_slab)) return NULL;
        chunk_slab *slab = candidates->spare_slabs;
        if (slab)
            candidates->spare_slabs = slab->next;
        else if (!(slab = tn_side_alloc_optional(candidates->memory, sizeof *slab)))
            return NULL;
        candidates->rules.budget -= sizeof *slab;
        slab->next = candidates->slabs;
        candidates->slabs = slab;
        for (size_t i = 0; i < CHUNKS_PER_SLAB; i++) free_chunk(candidates, &slab->chunks[i]);
    }
    tn_slot_chunk *chunk = candidates->free_chunks;
    candidates->free_chunks = chunk->next;
    return chunk;
}

/* The chunks go back with their slabs. */
static void withdraw(tn_candidates *candidates, tn_region *region) {
    tn_region_change_flags(candidates->memory, region, TN_CANDIDATE, 0);
    TN_STORE(candidates->count, candidates->count - 1);
}

static void drop(tn_candidates *candidates, tn_region *region) {
    withdraw(candidates, region);
    for (tn_slot_chunk *chunk = region->incoming, *next; chunk; chunk = next) {
        next = chunk->next;
        free_chunk(candidates, chunk);
    }
}

static void record(tn_candidates *candidates, tn_region *region, uintptr_t entry) {
    size_t count = region->incoming_count, index = count % TN_CHUNK_ENTRIES;
    /* A whole object comes once for each of its slots. */
    if (count && region->incoming->entries[(count - 1) % TN_CHUNK_ENTRIES] == entry) return;
    if (!index) {
        bool worthwhile = count < candidates->rules.most_incoming &&
                          TN_LOAD(region->marked_bytes) < candidates->rules.dropped_from;
        tn_slot_chunk *chunk = worthwhile ? new_chunk(candidates) : NULL;
        if (!chunk) {
            drop(candidates, region);
            return;
        }
        chunk->next = region->incoming;
        region->incoming = chunk;
    }
    region->incoming->entries[index] = entry;
    region->incoming_count++;
}

static void take_batch(tn_slot_sink *sink, const tn_slot_batch *batch) {
    tn_candidates *candidates = TN_CONTAINER(sink, tn_candidates, sink);
    tn_os_lock_briefly(&candidates->lock);
    for (size_t i = 0; i < batch->count; i++)
        if (is_candidate(candidates, batch->items[i].region))
            record(candidates, batch->items[i].region, batch->items[i].entry);
    pthread_mutex_unlock(&candidates->lock);
}

void tn_candidates_init(tn_candidates *candidates, tn_memory *memory) {
    candidates->sink.take = take_batch;
    candidates->memory = memory;
    pthread_mutex_init(&candidates->lock, NULL);
}

void tn_candidates_nominate(tn_candidates *candidates, tn_candidate_rules rules,
                            uintptr_t filled_up_to) {
    tn_memory *memory = candidates->memory;
    candidates->rules = rules;
    TN_FOR_EACH_REGION (region, memory) {
        if (region->kind != TN_REGION_PACKED || !(tn_region_flags(memory, region) & TN_TRACED) ||
            region->live_bytes > rules.nominated_up_to ||
            (region->offered && region->start < filled_up_to) ||
            tn_region_stays_shared(memory, region, region->live_bytes))
            continue;
        region->incoming = NULL;
        region->incoming_count = 0;
        tn_region_change_flags(memory, region, 0, TN_CANDIDATE);
        candidates->count++;
    }
}

void tn_candidates_rank(tn_candidates *candidates, tn_region *region) {
    if (!is_candidate(candidates, region)) return;
    size_t step = density_step(region->live_bytes);
    if (!region->live_bytes || region->live_bytes >= candidates->rules.dropped_from) {
        withdraw(candidates, region);
        return;
    }
    region->next = candidates->by_density[step];
    candidates->by_density[step] = region;
}

size_t tn_candidates_choose(tn_candidates *candidates, size_t wanted) {
    size_t freed = 0;
    for (size_t step = 0; step < TN_DENSITY_STEPS; step++) {
        tn_region **link = &candidates->by_density[step];
        for (; *link && (step < density_step(candidates->rules.emptied_below) || freed < wanted);
             link = &(*link)->next)
            freed += TN_REGION_SIZE - (*link)->live_bytes;
        for (tn_region *region = *link; region; region = region->next) withdraw(candidates, region);
        *link = NULL;
    }
    return freed;
}

static size_t cost_of(const tn_region *region) {
    return tn_work_to_empty(region->live_bytes, region->incoming_count);
}

tn_region *tn_candidates_take(tn_candidates *candidates, size_t *cost) {
    tn_region *taken = NULL;
    size_t budget = *cost;
    *cost = 0;
    for (size_t step = 0; step < TN_DENSITY_STEPS; step++) {
        for (tn_region *region; (region = candidates->by_density[step]);) {
            if (taken && *cost + cost_of(region) > budget) return taken;
            candidates->by_density[step] = region->next;
            if (!is_candidate(candidates, region)) continue;
            withdraw(candidates, region);
            if (region->has_pins) continue;
            *cost += cost_of(region);
            region->next = taken;
            taken = region;
        }
    }
    return taken;
}

bool tn_candidates_end_cycle(tn_candidates *candidates, uint64_t deadline_ns) {
    for (chunk_slab *slab; (slab = candidates->spare_slabs);) {
        candidates->spare_slabs = slab->next;
        tn_side_free(candidates->memory, slab, sizeof *slab);
        if (tn_is_past(deadline_ns)) return false;
    }
    candidates->spare_slabs = candidates->slabs;
    candidates->slabs = NULL;
    candidates->free_chunks = NULL;
    memset(candidates->by_density, 0, sizeof candidates->by_density);
    return true;
}

void tn_candidates_clear(tn_candidates *candidates) {
    if (candidates->count) {
        TN_FOR_EACH_REGION (region, candidates->memory) {
            if (is_candidate(candidates, region)) withdraw(candidates, region);
        }
    }
    do tn_candidates_end_cycle(candidates, TN_NO_DEADLINE);
    while (candidates->spare_slabs);
}
