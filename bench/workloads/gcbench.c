/* gcbench N: the benchmark of Ellis, Kovac and Boehm, whose own size is N = 18.
 *
 * A tree of depth N stretches the heap and is dropped. Then, with a tree of depth N - 2 and an
 * array of doubles kept alive, trees of depth 4, 6, ... N - 2 are built both parent first and
 * children first, enough at each depth to make twice the first tree's nodes each way. The original
 * has no checksum. This one follows one path down each temporary tree, which adds next to no work,
 * and reads all of the long-lived data at the end. */
#include "workload.h"

typedef struct node {
    struct node *left, *right;
    int32_t i, j; /* only there to take up space */
} node;
OBJECT_TYPE(node, left, right);

#include "binary_tree.h"

enum { ARRAY_LENGTH = 500000, LEAST_DEPTH = 4 };

static int64_t nodes_at_depth(int64_t depth) { return ((int64_t)2 << depth) - 1; }

static void populate(mutator *m, node *parent, int64_t depth) {
    if (depth == 0) return;
    ROOTS(m, parent);
    WRITE(m, parent, left, new_leaf(m));
    WRITE(m, parent, right, new_leaf(m));
    populate(m, parent->left, depth - 1);
    populate(m, parent->right, depth - 1);
}

static node *build_parent_first(mutator *m, int64_t depth) {
    node *tree = new_leaf(m);
    ROOTS(m, tree);
    populate(m, tree, depth);
    return tree;
}

/* Out of line, so that no stale copy of the tree's address misleads a conservative collector. */
static __attribute__((noinline)) int64_t temporary_tree(mutator *m, int64_t depth,
                                                        bool parent_first) {
    node *tree = parent_first ? build_parent_first(m, depth) : build_tree(m, depth);
    int64_t height = 0;
    for (const node *step = tree; step; step = height % 2 ? step->left : step->right) height++;
    drop_tree(tree);
    return height;
}

outcome WORKLOAD(gcbench)(mutator *m, int64_t n) {
    int64_t sum = temporary_tree(m, n, false);

    node *kept = build_parent_first(m, n - 2);
    blob *array = NULL;
    ROOTS(m, kept, array);
    array = checked(m, try_new_blob(m, ARRAY_LENGTH * sizeof(double)));
    double *numbers = (double *)blob_bytes(array);
    for (int i = 0; i < ARRAY_LENGTH / 2; i++) numbers[i] = 1.0 / (i + 1);

    for (int64_t depth = LEAST_DEPTH; depth <= n - 2; depth += 2) {
        int64_t count = 2 * nodes_at_depth(n) / nodes_at_depth(depth);
        for (int64_t i = 0; i < count; i++) sum += temporary_tree(m, depth, true);
        for (int64_t i = 0; i < count; i++) sum += temporary_tree(m, depth, false);
    }

    numbers = (double *)blob_bytes(array);
    for (int i = 0; i < ARRAY_LENGTH / 2; i++) sum += numbers[i] == 1.0 / (i + 1);
    release_blob(array, ARRAY_LENGTH * sizeof(double));
    return (outcome){.checksum = sum + count_and_drop(kept)};
}
