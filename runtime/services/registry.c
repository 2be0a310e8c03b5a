/* The hash tables behind pins and finalizers. */
#include "runtime/services/registry.h"
#include "runtime/memory/side.h"

/* Records to a bucket. Doubling leaves half of that, so buckets take under 6 bytes a record. */
#define HEAVIEST_LOAD 3
#define FEWEST_BUCKETS 8

TN_HOT const void *object_of(const tn_registry *registry, const tn_record *record) {
    return tn_address_in(&registry->memory->encoding, record->object);
}

/* Neighbouring objects have neighbouring buckets, which spares cache misses. */
TN_HOT tn_record **chain_for(tn_shard *shard, const void *object) {
    uintptr_t address = (uintptr_t)object;
    if (!shard->buckets) return &shard->only_bucket;
    return &shard->buckets[(address / 16 + ((address >> 10) * 0xbf58476d1ce4e5b9 >> 32)) &
                           (shard->bucket_count - 1)];
}

TN_HOT void link_in(const tn_registry *registry, tn_shard *shard, tn_record *record) {
    tn_record **chain = chain_for(shard, object_of(registry, record));
    record->next = *chain;
    *chain = record;
}

TN_HOT void unlink_from(tn_shard *shard, const void *object, const tn_record *record) {
    tn_record **link = chain_for(shard, object);
    while (*link != record) link = &(*link)->next;
    *link = record->next;
    shard->count--;
}

static void free_buckets(const tn_registry *registry, const tn_shard *shard) {
    tn_side_free(registry->memory, shard->buckets, shard->bucket_count * sizeof(tn_record *));
}

static void resize(const tn_registry *registry, tn_shard *shard, size_t bucket_count) {
    tn_shard old = {.bucket_count = shard->bucket_count,
                    .buckets = shard->buckets,
                    .only_bucket = shard->only_bucket};
    tn_record **buckets =
        bucket_count ? tn_side_alloc_lasting(registry->memory, bucket_count * sizeof(tn_record *))
                     : NULL;
    if (bucket_count && !buckets) return;
    shard->buckets = buckets;
    shard->bucket_count = bucket_count;
    shard->only_bucket = NULL;
    for (size_t i = 0; i < tn_max(old.bucket_count, 1); i++) {
        if (i + 8 < old.bucket_count) __builtin_prefetch(old.buckets[i + 8], 1);
        for (tn_record *record = old.buckets ? old.buckets[i] : old.only_bucket, *next; record;
             record = next) {
            next = record->next;
            link_in(registry, shard, record);
        }
    }
    free_buckets(registry, &old);
}

tn_record *tn_registry_find(const tn_registry *registry, tn_shard *shard, const void *object) {
    tn_record *record = *chain_for(shard, object);
    while (record && object_of(registry, record) != object) record = record->next;
    return record;
}

void tn_registry_add(const tn_registry *registry, tn_shard *shard, tn_record *record) {
    size_t wanted = ++shard->count / HEAVIEST_LOAD;
    /* After a failure, the next try comes when the count has doubled. */
    if (TN_UNLIKELY(wanted >= tn_max(shard->bucket_count, FEWEST_BUCKETS / 2)) &&
        !(wanted & (wanted - 1)) && shard->count % HEAVIEST_LOAD == 0)
        resize(registry, shard, 2 * wanted);
    link_in(registry, shard, record);
}

void tn_registry_remove(const tn_registry *registry, tn_shard *shard, tn_record *record) {
    unlink_from(shard, object_of(registry, record), record);
}

void tn_registry_move(tn_registry *registry, tn_record *record, uintptr_t before) {
    const void *former = tn_address_in(&registry->memory->encoding, before);
    unlink_from(tn_shard_for(registry, former), former, record);
    tn_registry_add(registry, tn_shard_for(registry, object_of(registry, record)), record);
}

size_t tn_registry_count(const tn_registry *registry) {
    size_t count = 0;
    for (size_t i = 0; i < TN_COUNT_OF(registry->shards); i++) count += registry->shards[i].count;
    return count;
}

void tn_registry_shrink(tn_registry *registry) {
    for (tn_shard *shard = registry->shards;
         shard < registry->shards + TN_COUNT_OF(registry->shards); shard++) {
        size_t enough = shard->bucket_count;
        while (enough && shard->count < enough) enough = enough > FEWEST_BUCKETS ? enough / 2 : 0;
        if (enough != shard->bucket_count) resize(registry, shard, enough);
    }
}

void tn_registry_destroy(tn_registry *registry) {
    for (size_t i = 0; i < TN_COUNT_OF(registry->shards); i++)
        free_buckets(registry, &registry->shards[i]);
}
