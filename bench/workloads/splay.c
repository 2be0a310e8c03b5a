/* splay N: churn in a splay tree of 8,000 nodes, after the description of Octane's benchmark. Each
 * node carries a binary tree whose 32 leaves hold an array of fixnums and a string. Each of N steps
 * inserts a random key and removes the one before it. The checksum hashes the final payloads in the
 * order of their keys. */
#include <inttypes.h>
#include <stdio.h>

#include "gaps.h"
#include "workload.h"

typedef struct leaf {
    void **numbers;
    char *label;
} leaf;
OBJECT_TYPE(leaf, numbers, label);

typedef struct branch {
    void *left, *right; /* branches, or leaves at the last level */
} branch;
OBJECT_TYPE(branch, left, right);

typedef struct node {
    struct node *left, *right;
    void *payload;
    double key;
} node;
OBJECT_TYPE(node, left, right, payload);

enum {
    NODES = 8000,
    PAYLOAD_DEPTH = 5,
    NUMBERS_PER_LEAF = 10,
    HASHED_CHARACTER = 20, /* a digit of the key, in the label */
    SEED = 49734321
};

/* Knuth's 64-bit linear congruential generator, scaled to [0, 1). */
static double random_key(uint64_t *seed) {
    *seed = *seed * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return (double)(*seed >> 11) * 0x1p-53;
}

static void *build_payload(mutator *m, int depth, const char *label, size_t label_size) {
    void *first = NULL, *second = NULL;
    ROOTS(m, first, second);
    if (depth > 0) {
        first = build_payload(m, depth - 1, label, label_size);
        second = build_payload(m, depth - 1, label, label_size);
        branch *fresh = NEW(m, branch);
        INIT(fresh, left, first);
        INIT(fresh, right, second);
        return fresh;
    }
    void **numbers = checked(m, try_new_slots(m, NUMBERS_PER_LEAF));
    for (uintptr_t i = 0; i < NUMBERS_PER_LEAF; i++) INIT_AT(numbers, i, (void *)(i << 1 | 1));
    first = numbers;
    second = new_bytes(m, label_size);
    memcpy(second, label, label_size);
    leaf *fresh = NEW(m, leaf);
    INIT(fresh, numbers, first);
    INIT(fresh, label, second);
    return fresh;
}

static void drop_payload(void *payload, int depth) {
    if (!MANUAL_FREE) return;
    if (depth > 0) {
        branch *b = payload;
        drop_payload(b->left, depth - 1);
        drop_payload(b->right, depth - 1);
        release(b, sizeof *b);
    } else {
        leaf *l = payload;
        release(l->numbers, NUMBERS_PER_LEAF * sizeof(void *));
        release_unsized(l->label);
        release(l, sizeof *l);
    }
}

static uint64_t sum_of_payload(const void *payload, int depth) {
    if (depth == 0) {
        const leaf *l = payload;
        return (uintptr_t)l->numbers[NUMBERS_PER_LEAF - 1] + (uint64_t)l->label[HASHED_CHARACTER];
    }
    const branch *b = payload;
    return sum_of_payload(b->left, depth - 1) + sum_of_payload(b->right, depth - 1);
}

static inline node *rotate_right(mutator *m, node *top) {
    node *risen = top->left;
    WRITE(m, top, left, risen->right);
    WRITE(m, risen, right, top);
    return risen;
}

static inline node *rotate_left(mutator *m, node *top) {
    node *risen = top->right;
    WRITE(m, top, right, risen->left);
    WRITE(m, risen, left, top);
    return risen;
}

/* Sleator and Tarjan's top-down splay. Returns the new root, which has `key` or a neighbour of it.
 * The nodes that it passes gather in two trees, each of which grows at the end nearest to `key`. */
static node *splay(mutator *m, node *top, double key) {
    if (!top) return NULL;
    node *lesser = NULL, *lesser_end = NULL, *greater = NULL, *greater_end = NULL;
    while (key != top->key) {
        if (key < top->key) {
            if (top->left && key < top->left->key) top = rotate_right(m, top);
            if (!top->left) break;
            if (greater_end)
                WRITE(m, greater_end, left, top);
            else
                greater = top;
            greater_end = top;
            top = top->left;
        } else {
            if (top->right && key > top->right->key) top = rotate_left(m, top);
            if (!top->right) break;
            if (lesser_end)
                WRITE(m, lesser_end, right, top);
            else
                lesser = top;
            lesser_end = top;
            top = top->right;
        }
    }
    if (lesser_end) {
        WRITE(m, lesser_end, right, top->left);
        WRITE(m, top, left, lesser);
    }
    if (greater_end) {
        WRITE(m, greater_end, left, top->right);
        WRITE(m, top, right, greater);
    }
    return top;
}

/* Returns the new node, which is the root. */
static node *insert_random(mutator *m, node *tree, uint64_t *seed) {
    double key;
    do {
        key = random_key(seed);
        tree = splay(m, tree, key);
    } while (tree && tree->key == key);

    char label[64];
    int length = snprintf(label, sizeof label, "String for key 0.%016" PRIu64 " in leaf node",
                          (uint64_t)(key * 1e16));
    void *payload = NULL;
    ROOTS(m, tree, payload);
    payload = build_payload(m, PAYLOAD_DEPTH, label, (size_t)length + 1);
    node *fresh = NEW(m, node);
    fresh->key = key;
    INIT(fresh, payload, payload);
    if (!tree) {
        INIT(fresh, left, NULL);
        INIT(fresh, right, NULL);
    } else if (key > tree->key) {
        INIT(fresh, left, tree);
        INIT(fresh, right, tree->right);
        WRITE(m, tree, right, NULL);
    } else {
        INIT(fresh, left, tree->left);
        INIT(fresh, right, tree);
        WRITE(m, tree, left, NULL);
    }
    return fresh;
}

/* The root's own key, if it is the least. */
static double key_before_root(const node *root) {
    if (!root->left) return root->key;
    const node *before = root->left;
    while (before->right) before = before->right;
    return before->key;
}

static node *remove_key(mutator *m, node *tree, double key) {
    node *removed = splay(m, tree, key), *rest = removed->right;
    if (removed->left) {
        rest = splay(m, removed->left, key);
        WRITE(m, rest, right, removed->right);
    }
    drop_payload(removed->payload, PAYLOAD_DEPTH);
    release(removed, sizeof *removed);
    return rest;
}

static uint64_t hash_in_order(const node *tree, uint64_t hash) {
    for (; tree; tree = tree->right)
        hash = hash_in_order(tree->left, hash) * 31 + sum_of_payload(tree->payload, PAYLOAD_DEPTH);
    return hash;
}

outcome WORKLOAD(splay)(mutator *m, int64_t n) {
    uint64_t seed = SEED;
    gaps seen = NO_GAPS;
    node *tree =
        NULL; /* needs no root: only `insert_random` allocates, and it roots its argument */
    for (int i = 0; i < NODES; i++) tree = insert_random(m, tree, &seed);
    look_at_clock(&seen);
    for (int64_t i = 0; i < n; i++) {
        tree = insert_random(m, tree, &seed);
        tree = remove_key(m, tree, key_before_root(tree));
        look_at_clock(&seen);
    }
    return (outcome){.checksum = (int64_t)hash_in_order(tree, 0), .worst_gap_ns = seen.worst_ns};
}
