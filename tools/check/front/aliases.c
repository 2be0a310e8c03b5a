/* Sees through local pointers that only stand for a variable, as after `vm *self = &the_vm;`. Each
 * use becomes the address itself, which the analysis can follow. */
#include "reader.h"

static bool is_fixed_place(const node *n) {
    while (n->kind == NODE_MEMBER) n = child(n, 0);
    return n->kind == NODE_LOCAL || n->kind == NODE_GLOBAL;
}

static void find_aliases(node *n) {
    FOR_EACH (part, n->children) find_aliases(part);
    if (!n->children.count) return;
    node *first = child(n, 0);
    if (n->kind == NODE_DECLARE && first->kind == NODE_CAST && first->type->target &&
        child(first, 0)->type->target && first->type->target->record &&
        first->type->target->record == child(first, 0)->type->target->record)
        first = child(first, 0); /* it only adds `const`, or changes a name */
    if (n->kind == NODE_DECLARE && first->kind == NODE_ADDRESS && is_fixed_place(child(first, 0)) &&
        !starts_with(n->local->name, "tn_"))
        n->local->stands_for = first;
    bool may_change = n->kind == NODE_ASSIGN || n->kind == NODE_UPDATE || n->kind == NODE_ADDRESS ||
                      n->kind == NODE_INDEX;
    if (may_change && first->kind == NODE_LOCAL) first->local->stands_for = NULL;
}

static node *copy_at(const node *original, const node *use) {
    node *made = memcpy(allocate(sizeof *made), original, sizeof *made);
    made->at = use->at;
    made->start = use->start;
    memset(&made->children, 0, sizeof made->children);
    FOR_EACH (part, original->children) APPEND(made->children, copy_at(part, use));
    return made;
}

static node *replace_aliases(node *n) {
    if (n->kind == NODE_LOCAL && n->local->stands_for) return copy_at(n->local->stands_for, n);
    if (n->kind == NODE_DECLARE && n->local->stands_for)
        n->children.at[0] =
            NEW(node, NODE_OTHER, .type = &void_type, .at = n->at, .start = n->start);
    bool is_through_alias = n->kind == NODE_DEREFERENCE && child(n, 0)->kind == NODE_LOCAL &&
                            child(n, 0)->local->stands_for;
    FOR_EACH (part, n->children) n->children.at[part_index] = replace_aliases(part);
    return is_through_alias ? child(child(n, 0), 0) : n;
}

void resolve_aliases(node *body) {
    find_aliases(body);
    replace_aliases(body);
}
