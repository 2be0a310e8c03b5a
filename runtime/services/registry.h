/* Records that are found by the address of an object: a chained hash table in shards, each with a
 * lock of its own. Adding never fails: without memory to grow, the chains get longer. */
#ifndef TN_REGISTRY_H
#define TN_REGISTRY_H

#include "runtime/memory/memory.h"
#include "runtime/os/os.h"

/* The start of each record, which its owner allocates. */
typedef struct tn_record {
    struct tn_record *next;
    tn_word object; /* encoded */
} tn_record;

#define TN_SHARD_BITS 7

/* It has a cache line to itself, wherever the registry is. */
typedef struct tn_shard {
    bool is_locked;
    size_t count, bucket_count;
    tn_record **buckets; /* NULL while `only_bucket` is enough */
    tn_record *only_bucket;
    char padding[128 - 5 * TN_WORD];
} tn_shard;

typedef struct tn_registry {
    tn_memory *memory;
    unsigned grain; /* objects whose addresses differ only in so many low bits share a shard */
    char padding[64];
    tn_shard shards[1 << TN_SHARD_BITS];
} tn_registry;

TN_HOT tn_shard *tn_shard_for(tn_registry *registry, const void *object) {
    return &registry->shards[((uintptr_t)object >> registry->grain) * 0x9e3779b97f4a7c15 >>
                             (64 - TN_SHARD_BITS)];
}

/* It is held for a few instructions, and never across a safepoint. A pause does not take it. */
TN_HOT tn_shard *tn_shard_lock(tn_registry *registry, const void *object) {
    tn_shard *shard = tn_shard_for(registry, object);
    for (unsigned tries = 0; __atomic_exchange_n(&shard->is_locked, true, __ATOMIC_ACQUIRE);)
        while (TN_LOAD(shard->is_locked))
            if (++tries > 1000) tn_os_yield();
    return shard;
}
TN_HOT void tn_shard_unlock(tn_shard *shard) {
    __atomic_store_n(&shard->is_locked, false, __ATOMIC_RELEASE);
}

/* These three need the object's shard. */
tn_record *tn_registry_find(const tn_registry *registry, tn_shard *shard, const void *object);
void tn_registry_add(const tn_registry *registry, tn_shard *shard, tn_record *record);
void tn_registry_remove(const tn_registry *registry, tn_shard *shard, tn_record *record);

/* The rest are for pauses. */
/* The record's object has just been changed from `before`. */
void tn_registry_move(tn_registry *registry, tn_record *record, uintptr_t before);
size_t tn_registry_count(const tn_registry *registry);
/* Fits the buckets to the records. */
void tn_registry_shrink(tn_registry *registry);
void tn_registry_destroy(tn_registry *registry);

#endif
