/* weak_table N K: stores N weak references at random places in an old table of K, as a table of
 * interned symbols does. Most keys die at once; the others live until their entries are replaced.
 * weak_slots does the same without cells, where the library can. */
#include "random.h"
#include "service.h"

enum { ONE_KEPT_IN = 8 };

#ifdef API_OF_1_0
#define HAS_WEAK_SLOTS false
#define tn_new_weak_refs tn_new_refs
#define tn_weak_at(m, table, index) (table)[index]
#else
#define HAS_WEAK_SLOTS true
#endif

static inline int64_t fill_table(mutator *m, int64_t n, int64_t k, bool in_slots) {
    uint64_t seed = XORSHIFT_SEED;
    void **cells = in_slots ? checked(m, tn_new_weak_refs(m, (size_t)k)) : new_table(m, k),
         **kept = NULL;
    item *key = NULL;
    ROOTS(m, cells, kept, key);
    kept = new_table(m, k);
    tn_collect(m, TN_FULL);

    int64_t start = now_ns();
    for (int64_t i = 0; i < n; i++) {
        int64_t slot = random_below(&seed, k);
        key = new_item(m, slot);
        WRITE_AT(m, cells, slot, in_slots ? key : checked(m, tn_new_weak(m, key, NULL)));
        if (slot % ONE_KEPT_IN == 0) WRITE_AT(m, kept, slot, key);
    }
    int64_t elapsed = now_ns() - start;

    key = NULL;
    tn_collect(m, TN_FULL);
    for (int64_t slot = 0; slot < k; slot++)
        if (cells[slot])
            EXPECT((in_slots ? tn_weak_at(m, cells, (size_t)slot) : tn_weak_key(m, cells[slot])) ==
                   kept[slot]);
    return elapsed;
}

int64_t run_weak_table(mutator *m, int64_t n, int64_t k) { return fill_table(m, n, k, false); }
int64_t run_weak_slots(mutator *m, int64_t n, int64_t k) {
    return fill_table(m, n, k, HAS_WEAK_SLOTS);
}
