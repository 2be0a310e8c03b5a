/* Complete binary trees, built children first. The includer defines the struct `node`, with the
 * references `left` and `right`, and its OBJECT_TYPE. */
#ifndef BENCH_BINARY_TREE_H
#define BENCH_BINARY_TREE_H

#include "workload.h"

static inline node *new_leaf(mutator *m) {
    node *leaf = NEW(m, node);
    if (MANUAL_FREE) *leaf = (node){0}; /* the collectors have zeroed it */
    return leaf;
}

static node *build_tree(mutator *m, int64_t depth) {
    if (depth == 0) return new_leaf(m);
    node *left = build_tree(m, depth - 1), *right = NULL;
    ROOTS(m, left, right);
    right = build_tree(m, depth - 1);
    node *parent = new_leaf(m);
    INIT(parent, left, left);
    INIT(parent, right, right);
    return parent;
}

static int64_t count_nodes(const node *tree) {
    return tree->left ? 1 + count_nodes(tree->left) + count_nodes(tree->right) : 1;
}

static void drop_tree(node *tree) {
    if (!MANUAL_FREE) return;
    if (tree->left) {
        drop_tree(tree->left);
        drop_tree(tree->right);
    }
    release(tree, sizeof *tree);
}

static inline int64_t count_and_drop(node *tree) {
    int64_t count = count_nodes(tree);
    drop_tree(tree);
    return count;
}

#endif
