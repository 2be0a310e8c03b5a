/* ring N: a server's window of its last N messages, of 1 KiB each, over 25N steps. It also finds
 * the longest gap between two looks at the clock, which is how a pause feels to the program. */
#include "clock.h"
#include "workload.h"

enum { MESSAGE_BYTES = 1024, STEPS_PER_CLOCK_READ = 16 };

outcome WORKLOAD(ring)(mutator *m, int64_t n) {
    outcome result = {.worst_gap_ns = 1};
    void **table = new_table(m, n);
    ROOTS(m, table);
    int64_t last_read = now_ns();
    for (int64_t i = 0; i < 25 * n; i++) {
        int64_t slot = i % n;
        blob *expired = table[slot];
        if (expired) {
            result.checksum += blob_bytes(expired)[MESSAGE_BYTES - 1];
            release_blob(expired, MESSAGE_BYTES);
        }
        blob *message = new_filled_blob(m, MESSAGE_BYTES, i);
        WRITE_AT(m, table, slot, message);
        if ((i + 1) % STEPS_PER_CLOCK_READ == 0) {
            int64_t now = now_ns();
            if (now - last_read > result.worst_gap_ns) result.worst_gap_ns = now - last_read;
            last_read = now;
        }
    }
    return result;
}
