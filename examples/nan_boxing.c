/* NaN-boxed values: a slot holds a double as it is, or a reference inside a NaN. Tenure is told the
 * encoding once; it then follows and updates the references, and leaves the numbers alone. */
#include <stdio.h>
#include <string.h>
#include <tenure.h>

typedef uint64_t value;

/* Arithmetic never produces a NaN with all of these bits. */
#define REFERENCE_BITS UINT64_C(0xfffc000000000000)

typedef struct pair {
    value left, right;
} pair;
TN_STRUCT(pair_type, pair, left, right);

static bool is_pair(value v) { return (v & REFERENCE_BITS) == REFERENCE_BITS; }
static pair *as_pair(value v) { return (pair *)(uintptr_t)(v & ~REFERENCE_BITS); }

static value from_double(double number) {
    value v;
    memcpy(&v, &number, sizeof v);
    return v;
}

static double as_double(value v) {
    double number;
    memcpy(&number, &v, sizeof number);
    return number;
}

/* A tree whose leaves add up to `total`. If memory runs out, a subtree is just a leaf. */
static value make_tree(tn_thread *t, double total, int depth) {
    pair *node = depth > 0 ? tn_new(t, &pair_type) : NULL;
    if (!node) return from_double(total);
    value tree = (uintptr_t)node | REFERENCE_BITS;
    TN_ROOTS(t, tree); /* a root holds a boxed value too, not the plain pointer */
    TN_WRITE(t, as_pair(tree), left, make_tree(t, total * 0.25, depth - 1));
    TN_WRITE(t, as_pair(tree), right, make_tree(t, total * 0.75, depth - 1));
    return tree;
}

static double add_leaves(value v, long *count) {
    if (is_pair(v))
        return add_leaves(as_pair(v)->left, count) + add_leaves(as_pair(v)->right, count);
    ++*count;
    return as_double(v);
}

static bool tree_survives(tn_thread *t, int depth) {
    value tree = make_tree(t, 1.0, depth);
    TN_ROOTS(t, tree);
    tn_collect(t, TN_FULL);
    long leaves = 0;
    double total = add_leaves(tree, &leaves);
    printf("%ld leaves add up to %g\n", leaves, total);
    return leaves == 1L << depth && total == 1.0;
}

int main(void) {
    tn_options options = tn_default_options();
    options.values = tn_nan_boxes(REFERENCE_BITS, REFERENCE_BITS);
    tn_error error;
    tn_heap *heap = tn_heap_create(&options, &error);
    if (!heap) return fprintf(stderr, "%s\n", error.message), 2;
    tn_thread *t = tn_attach(heap);
    if (!t) return fprintf(stderr, "out of memory\n"), 2;
    bool survived = tree_survives(t, 18);
    tn_detach(t);
    tn_heap_destroy(heap);
    return !survived;
}
