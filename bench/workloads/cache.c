/* cache N: random stores into a big old table. Replaces 20N random entries of a table of N, each
 * with a blob of 16 to 128 bytes. The checksum is taken from the entries that are evicted. */
#include "workload.h"

typedef struct entry {
    blob *payload;
    int64_t key;
} entry;
OBJECT_TYPE(entry, payload);

outcome WORKLOAD(cache)(mutator *m, int64_t n) {
    int64_t seed = 1, sum = 0;
    void **table = new_table(m, n);
    blob *payload = NULL;
    ROOTS(m, table, payload);
    for (int64_t i = 0; i < 20 * n; i++) {
        int64_t slot = next_random(&seed) % n;
        entry *evicted = table[slot];
        if (evicted) {
            sum += evicted->key + (int64_t)blob_length(evicted->payload) +
                   blob_bytes(evicted->payload)[0];
            release_blob(evicted->payload, blob_length(evicted->payload));
            release(evicted, sizeof *evicted);
        }
        payload = new_filled_blob(m, (size_t)(16 + next_random(&seed) % 113), i);
        entry *fresh = NEW(m, entry);
        INIT(fresh, payload, payload);
        fresh->key = i;
        WRITE_AT(m, table, slot, fresh);
    }
    return (outcome){.checksum = sum};
}
