/* Conservative stacks: no TN_ROOTS at all. Whatever a local variable points at or into stays alive
 * and in place, and everything else still moves. Layouts and the barrier are needed as ever. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <tenure.h>

typedef struct tree {
    struct tree *left, *right;
} tree;
TN_STRUCT(tree_type, tree, left, right);

static void *checked(void *object) {
    if (object) return object;
    fprintf(stderr, "out of memory\n");
    exit(2);
}

static tree *make_tree(tn_thread *t, int depth) {
    tree *node = checked(tn_new(t, &tree_type));
    if (depth == 0) return node;
    TN_WRITE(t, node, left, make_tree(t, depth - 1));
    TN_WRITE(t, node, right, make_tree(t, depth - 1));
    return node;
}

static long count_nodes(const tree *node) {
    return node ? 1 + count_nodes(node->left) + count_nodes(node->right) : 0;
}

static bool locals_survive(tn_thread *t) {
    static const char greeting[] = "hello, world";
    char *text = memcpy(checked(tn_new_bytes(t, sizeof greeting)), greeting, sizeof greeting);
    const char *word = strchr(text, 'w'); /* a pointer into an object is enough */
    tree *kept = make_tree(t, 15);

    for (int i = 0; i < 100; i++) make_tree(t, 12);
    tn_collect(t, TN_FULL);

    printf("%s: %ld nodes\n", word, count_nodes(kept));
    return strcmp(word, "world") == 0 && count_nodes(kept) == (1 << 16) - 1;
}

int main(void) {
    tn_options options = tn_default_options();
    options.conservative_stacks = true;
    tn_error error;
    tn_heap *heap = tn_heap_create(&options, &error);
    if (!heap) return fprintf(stderr, "%s\n", error.message), 2;
    tn_thread *t = checked(tn_attach(heap));
    bool survived = locals_survive(t);
    tn_detach(t);
    tn_heap_destroy(heap);
    return !survived;
}
