/* steady N: constant live data, for the residency sweep. Keeps N trees of 127 nodes, and builds a
 * fixed number more, of which every sixteenth replaces a random kept one. The checksum counts the
 * nodes of all of them. */
#include "workload.h"

typedef struct node {
    struct node *left, *right;
} node;
OBJECT_TYPE(node, left, right);

#include "binary_tree.h"

enum { DEPTH = 6, STEPS = 1 << 17, STEPS_PER_REPLACEMENT = 16 };

outcome WORKLOAD(steady)(mutator *m, int64_t n) {
    int64_t seed = 1, sum = 0;
    void **table = new_table(m, n);
    ROOTS(m, table);
    for (int64_t slot = 0; slot < n; slot++) WRITE_AT(m, table, slot, build_tree(m, DEPTH));
    for (int64_t i = 0; i < STEPS; i++) {
        node *dropped = build_tree(m, DEPTH);
        if (i % STEPS_PER_REPLACEMENT == 0) {
            int64_t slot = next_random(&seed) % n;
            node *kept = dropped;
            dropped = table[slot];
            WRITE_AT(m, table, slot, kept);
        }
        sum += count_and_drop(dropped);
    }
    for (int64_t slot = 0; slot < n; slot++) sum += count_and_drop(table[slot]);
    return (outcome){.checksum = sum};
}
