/* lru N: a least-recently-used cache of N entries, in a chained hash table and a recency list. Most
 * stores are from one old object to another. Looks up 60N keys, skewed toward the low end of 4N.
 * The checksum adds up the first byte of each value that is found. */
#include "gaps.h"
#include "workload.h"

/* The recency list is a circle through a sentinel, whose `newer` is thus the oldest entry. */
typedef struct entry {
    struct entry *next_in_bucket, *newer, *older;
    char *value;
    int64_t key;
} entry;
OBJECT_TYPE(entry, next_in_bucket, newer, older, value);

enum { STEPS_PER_CLOCK_READ = 64 };

static size_t value_size(int64_t key) { return (size_t)(24 + key % 200); }

static int64_t skewed_key(uint64_t *seed, int64_t keys) {
    uint64_t draw = next_xorshift(seed);
    return (int64_t)(draw % (uint64_t)(random_below(seed, keys) + 1));
}

static entry *find(entry *bucket, int64_t key) {
    while (bucket && bucket->key != key) bucket = bucket->next_in_bucket;
    return bucket;
}

static inline void leave_list(mutator *m, entry *e) {
    WRITE(m, e->newer, older, e->older);
    WRITE(m, e->older, newer, e->newer);
}

static inline void join_as_newest(mutator *m, entry *sentinel, entry *e) {
    WRITE(m, e, older, sentinel->older);
    WRITE(m, e, newer, sentinel);
    WRITE(m, sentinel->older, newer, e);
    WRITE(m, sentinel, older, e);
}

static void evict(mutator *m, void **buckets, int64_t n, entry *victim) {
    int64_t slot = victim->key % n;
    entry *before = buckets[slot];
    leave_list(m, victim);
    if (before == victim) {
        WRITE_AT(m, buckets, slot, victim->next_in_bucket);
    } else {
        while (before->next_in_bucket != victim) before = before->next_in_bucket;
        WRITE(m, before, next_in_bucket, victim->next_in_bucket);
    }
    release(victim->value, value_size(victim->key));
    release(victim, sizeof *victim);
}

outcome WORKLOAD(lru)(mutator *m, int64_t n) {
    uint64_t seed = XORSHIFT_SEED;
    int64_t sum = 0, misses = 0;
    gaps seen = NO_GAPS;
    void **buckets = new_table(m, n);
    entry *sentinel = NULL, *used = NULL;
    ROOTS(m, buckets, sentinel, used);
    sentinel = NEW(m, entry);
    sentinel->key = 0;
    WRITE(m, sentinel, newer, sentinel);
    WRITE(m, sentinel, older, sentinel);
    for (int64_t i = 0; i < 60 * n; i++) {
        int64_t key = skewed_key(&seed, 4 * n), slot = key % n;
        used = find(buckets[slot], key);
        if (used) {
            sum += used->value[0];
            leave_list(m, used);
        } else {
            used = NEW(m, entry);
            used->key = key;
            WRITE(m, used, value, new_filled_bytes(m, value_size(key), i));
            WRITE(m, used, next_in_bucket, buckets[slot]);
            WRITE_AT(m, buckets, slot, used);
            if (++misses > n) evict(m, buckets, n, sentinel->newer);
        }
        join_as_newest(m, sentinel, used);
        if (i % STEPS_PER_CLOCK_READ == 0) look_at_clock(&seen);
    }
    return (outcome){.checksum = sum, .worst_gap_ns = seen.worst_ns};
}
