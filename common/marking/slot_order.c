/* A counting sort, by a coarse part of the address. */
#include "common/marking/slot_order.h"
#include "runtime/memory/side.h"

#define SAMPLES 16
#define NEARBY (2 * TN_MIB)
#define BUCKETS 512
#define UNTRACED BUCKETS

typedef struct workspace {
    tn_packet *packets[TN_MOST_SORTED / TN_PACKET_CAPACITY + 1];
    uint32_t places[BUCKETS + 1]; /* first each bucket's count, then where its next slot goes */
    uint16_t buckets[];           /* of each slot, since it may change between the two passes */
} workspace;

/* 0 unless the slot refers into a traced region. */
TN_HOT uintptr_t traced_target(const tn_memory *memory, const tn_word *slot) {
    void *target = tn_decode(&memory->encoding, TN_LOAD(*slot));
    return tn_flags_of(memory, target) & TN_TRACED ? (uintptr_t)target : 0;
}

static bool are_scattered(const tn_memory *memory, const tn_word *slots, size_t count) {
    size_t jumps = 0;
    uintptr_t previous = 0;
    for (size_t i = 0, seen = 0; i < tn_min(count, TN_PACKET_CAPACITY) && seen < SAMPLES; i++) {
        uintptr_t target = traced_target(memory, &slots[i]);
        if (!target) continue;
        jumps += target - previous + NEARBY > 2 * NEARBY;
        previous = target;
        seen++;
    }
    return jumps > SAMPLES / 2;
}

/* Returns how many of the slots are to be sorted. */
static size_t assign_places(const tn_memory *memory, const tn_word *slots, size_t count,
                            workspace *space) {
    unsigned shift = 64 - (unsigned)__builtin_clzl(tn_regions_used(memory) / BUCKETS | 1);
    for (size_t i = 0; i < count; i++) {
        uintptr_t target = traced_target(memory, &slots[i]);
        size_t bucket = target ? ((target - memory->base) >> shift) % BUCKETS : UNTRACED;
        space->buckets[i] = (uint16_t)bucket;
        space->places[bucket]++;
    }
    uint32_t total = 0;
    for (size_t bucket = 0; bucket < BUCKETS; bucket++) {
        uint32_t size = space->places[bucket];
        space->places[bucket] = total;
        total += size;
    }
    return total;
}

static bool add_packets(tn_memory *memory, size_t total, workspace *space, tn_bag *sorted) {
    for (size_t done = 0; done < total; done += TN_PACKET_CAPACITY) {
        tn_packet *packet = space->packets[sorted->packets] = tn_packet_new(memory);
        if (!packet) {
            tn_bag_clear(memory, sorted);
            return false;
        }
        packet->count = tn_min(total - done, TN_PACKET_CAPACITY);
        tn_bag_add_packet(sorted, packet);
    }
    return true;
}

static bool sort_slots(tn_memory *memory, const tn_word *slots, size_t count, tn_bag *sorted) {
    size_t size = sizeof(workspace) + count * sizeof(uint16_t);
    workspace *space = tn_side_alloc_optional(memory, size);
    if (!space) return false;
    *space = (workspace){0};
    bool fits = add_packets(memory, assign_places(memory, slots, count, space), space, sorted);
    for (size_t i = 0; fits && i < count; i++) {
        if (space->buckets[i] == UNTRACED) continue;
        uint32_t place = space->places[space->buckets[i]]++;
        space->packets[place / TN_PACKET_CAPACITY]->items[place % TN_PACKET_CAPACITY] =
            (uintptr_t)&slots[i] | TN_SORTED_SLOT;
    }
    tn_side_free(memory, space, size);
    return fits;
}

static bool is_worth_sorting(tn_mark_pool *pool, const tn_word *slots, size_t count) {
    if (count < pool->sorting.fewest ||
        (pool->sorting.only_scattered && !are_scattered(&pool->heap->memory, slots, count)))
        return false;
    tn_os_lock_briefly(pool->lock);
    bool has_room = pool->grey.packets + count / TN_PACKET_CAPACITY < tn_most_grey_packets(pool);
    pthread_mutex_unlock(pool->lock);
    return has_room;
}

bool tn_pool_sorted_slots(tn_mark_pool *pool, const tn_word *slots, size_t count, uintptr_t rest) {
    tn_memory *memory = &pool->heap->memory;
    tn_bag below = {0}, sorted = {0};
    if (!is_worth_sorting(pool, slots, count) || (rest && !tn_bag_add(memory, &below, rest)))
        return false;
    if (!sort_slots(memory, slots, count, &sorted)) {
        tn_bag_clear(memory, &below);
        return false;
    }
    tn_os_lock_briefly(pool->lock);
    tn_bag_merge(&pool->grey, &below);
    tn_bag_merge(&pool->grey, &sorted);
    pool->sorted_batches++;
    if (pool->contended) tn_workers_wake(pool->workers);
    pthread_mutex_unlock(pool->lock);
    return true;
}
