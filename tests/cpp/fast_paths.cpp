/* One program written twice, with the macros and with the classes, for counting instructions. */
#include <cstring>
#include <tenure.hpp>

namespace {

constexpr int depth = 10, rounds = 200;

struct plain {
    plain *left, *right;
};
TN_STRUCT(plain_type, plain, left, right);

[[gnu::noinline]] plain *plain_tree(tn_thread *t, int levels) {
    plain *node = static_cast<plain *>(tn_new(t, &plain_type));
    if (!node) std::abort();
    if (!levels) return node;
    TN_ROOTS(t, node);
    TN_WRITE(t, node, left, plain_tree(t, levels - 1));
    TN_WRITE(t, node, right, plain_tree(t, levels - 1));
    return node;
}

struct Node {
    TN_MEMBER(Node, Node *, left);
    TN_MEMBER(Node, Node *, right);
    TN_CLASS(Node, left, right);
};

[[gnu::noinline]] Node *class_tree(tn_thread *t, int levels) {
    Node *made = tn::make<Node>(t);
    if (!levels) return made;
    tn::Local<Node *> node(t, made);
    node->left = class_tree(t, levels - 1);
    node->right = class_tree(t, levels - 1);
    return node;
}

} // namespace

int main(int argc, char **argv) try {
    tn::Heap heap;
    tn::Thread t(heap);
    bool with_classes = argc > 1 && std::strcmp(argv[1], "classes") == 0;
    for (int i = 0; i < rounds; i++)
        if (with_classes ? !class_tree(t, depth)->right : !plain_tree(t, depth)->right) return 1;
    return 0;
} catch (const std::exception &) {
    return 1;
}
