/* weak_table N K: stores N weak references at random places in an old table of K, as a table of
 * interned symbols does. Most keys die at once; the others live until their entries are replaced.
 */
#include "random.h"
#include "service.h"

enum { ONE_KEPT_IN = 8 };

int64_t run_weak_table(mutator *m, int64_t n, int64_t k) {
    uint64_t seed = XORSHIFT_SEED;
    void **cells = new_table(m, k), **kept = NULL;
    item *key = NULL;
    ROOTS(m, cells, kept, key);
    kept = new_table(m, k);
    tn_collect(m, TN_FULL);

    int64_t start = now_ns();
    for (int64_t i = 0; i < n; i++) {
        int64_t slot = random_below(&seed, k);
        key = new_item(m, slot);
        WRITE_AT(m, cells, slot, checked(m, tn_new_weak(m, key, NULL)));
        if (slot % ONE_KEPT_IN == 0) WRITE_AT(m, kept, slot, key);
    }
    int64_t elapsed = now_ns() - start;

    key = NULL;
    tn_collect(m, TN_FULL);
    for (int64_t slot = 0; slot < k; slot++)
        if (cells[slot]) EXPECT(tn_weak_key(m, cells[slot]) == kept[slot]);
    return elapsed;
}
