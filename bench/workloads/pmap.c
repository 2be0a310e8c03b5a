/* pmap N: a functional program. Makes 20N updates to an immutable search tree of N keys, each of
 * which copies a path. The checksum adds up the final keys and values. Without a collector, the
 * shared nodes carry reference counts. */
#include "workload.h"

typedef struct node {
    struct node *left, *right;
    int64_t key, value;
#if MANUAL_FREE
    int64_t references;
#endif
} node;
OBJECT_TYPE(node, left, right);

#if MANUAL_FREE
static node *own(node *fresh) {
    fresh->references = 1;
    return fresh;
}

static node *share(node *tree) {
    if (tree) tree->references++;
    return tree;
}

static void drop(node *tree) {
    while (tree && --tree->references == 0) {
        node *right = tree->right;
        drop(tree->left);
        release(tree, sizeof *tree);
        tree = right;
    }
}
#else
static node *own(node *fresh) { return fresh; }
static node *share(node *tree) { return tree; }
static void drop(node *tree) { (void)tree; }
#endif

static inline node *fill(node *fresh, node *left, node *right, int64_t key, int64_t value) {
    INIT(fresh, left, left);
    INIT(fresh, right, right);
    fresh->key = key;
    fresh->value = value;
    return own(fresh);
}

static node *put(mutator *m, node *tree, int64_t key, int64_t value) {
    if (!tree) return fill(NEW(m, node), NULL, NULL, key, value);
    node *child = NULL;
    ROOTS(m, tree, child);
    if (key < tree->key) {
        child = put(m, tree->left, key, value);
        node *copy = NEW(m, node);
        return fill(copy, child, share(tree->right), tree->key, tree->value);
    }
    if (key > tree->key) {
        child = put(m, tree->right, key, value);
        node *copy = NEW(m, node);
        return fill(copy, share(tree->left), child, tree->key, tree->value);
    }
    node *copy = NEW(m, node);
    return fill(copy, share(tree->left), share(tree->right), key, value);
}

static int64_t sum_of(const node *tree) {
    return tree ? tree->key + tree->value + sum_of(tree->left) + sum_of(tree->right) : 0;
}

outcome WORKLOAD(pmap)(mutator *m, int64_t n) {
    int64_t seed = 1;
    node *map = NULL; /* needs no root: `put` roots its argument, and only `drop` sees it later */
    for (int64_t i = 0; i < 20 * n; i++) {
        node *updated = put(m, map, next_random(&seed) % n, i);
        drop(map);
        map = updated;
    }
    return (outcome){.checksum = sum_of(map)};
}
