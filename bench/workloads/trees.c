/* trees N: short and medium lifetimes. Builds and drops binary trees of many sizes while one of
 * depth N stays alive. The checksum counts their nodes. */
#include "workload.h"

typedef struct node {
    struct node *left, *right;
} node;
OBJECT_TYPE(node, left, right);

#include "binary_tree.h"

/* Out of line, so that no stale copy of the tree's address misleads a conservative collector. */
static __attribute__((noinline)) int64_t temporary_tree(mutator *m, int64_t depth) {
    return count_and_drop(build_tree(m, depth));
}

outcome WORKLOAD(trees)(mutator *m, int64_t n) {
    int64_t sum = temporary_tree(m, n + 1);
    node *kept = build_tree(m, n);
    ROOTS(m, kept);
    for (int64_t depth = 4; depth <= n; depth += 4)
        for (int64_t i = 0; i < (int64_t)1 << (n - depth + 4); i++) sum += temporary_tree(m, depth);
    return (outcome){.checksum = sum + count_and_drop(kept)};
}
