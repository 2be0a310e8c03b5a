/* Questions about the shape of expressions. */
#include "program.h"

void number_nodes(node *root, node_list *numbered) {
    root->first = (unsigned)numbered->count;
    APPEND(*numbered, root);
    FOR_EACH (part, root->children) {
        part->parent = root;
        number_nodes(part, numbered);
    }
    root->last = (unsigned)numbered->count - 1;
}

node *without_casts(const node *n) {
    while (n->kind == NODE_CAST) n = child(n, 0);
    return (node *)n;
}

bool is_part(const node *n) {
    return n->kind == NODE_MEMBER || ((n->kind == NODE_INDEX || n->kind == NODE_DEREFERENCE) &&
                                      child(n, 0)->type->kind == TYPE_ARRAY);
}

node *whole_of(const node *n) {
    while (is_part(n)) n = child(n, 0);
    return (node *)n;
}

field *field_of(const node *n) {
    for (; is_part(n); n = child(n, 0))
        if (n->kind == NODE_MEMBER && !n->field->owner->is_value) return n->field;
    return NULL;
}

storage *storage_of(const node *n) {
    if (field_of(n)) return &field_of(n)->storage;
    return whole_of(n)->kind == NODE_GLOBAL ? &whole_of(n)->global->storage : NULL;
}

node *addressed_place(const node *n) {
    n = without_casts(n);
    if (n->kind == NODE_ADDRESS) return child(n, 0);
    return n->type->kind == TYPE_ARRAY && n->kind != NODE_OTHER ? (node *)n : NULL;
}

bool is_in_frame(const node *n) {
    while (n->parent && n->kind != NODE_DECLARE && n->kind != NODE_BLOCK) n = n->parent;
    return n->kind == NODE_DECLARE && starts_with(n->local->name, "tn_roots_");
}
