/* Finds walkers: local pointers that start at a variable and move on, as `tail` does after
 * `cell **tail = &head;`. If a walker is not handed on, nothing can root the variable through it.
 */
#include "lowering.h"

/* The variable that the expression `n` is directly assigned to, or NULL. */
static local *receiver_of(const node *n) {
    const node *user = n->parent;
    if (user->kind == NODE_DECLARE) return user->local;
    if (user->kind != NODE_ASSIGN || child(user, 0)->kind != NODE_LOCAL) return NULL;
    bool is_discarded = user->parent->kind == NODE_BLOCK || user->parent->kind == NODE_LOOP;
    return is_discarded ? child(user, 0)->local : NULL;
}

static bool hands_on(const node *use) {
    const node *user = use->parent;
    switch (user->kind) {
    case NODE_DEREFERENCE:
        while (is_part(user->parent) && user == child(user->parent, 0)) user = user->parent;
        return user->parent->kind == NODE_ADDRESS || user->type->kind == TYPE_ARRAY;
    case NODE_ASSIGN:
    case NODE_CHOICE:
        return use != child(user, 0);
    case NODE_BINARY:
        return user->op != OPERATOR_EQUAL && user->op != OPERATOR_UNEQUAL;
    case NODE_DECLARE: /* the barrier macros copy their arguments */
        return !starts_with(user->local->name, "tn_");
    case NODE_NOT:
    case NODE_LOOP:
        return false;
    default:
        return !is_in_frame(use);
    }
}

static bool is_in_local(const node *n) {
    while (n->kind == NODE_MEMBER) n = child(n, 0);
    return n->kind == NODE_LOCAL;
}

void find_walkers(const function *f) {
    FOR_EACH (n, f->nodes) {
        if (n->kind == NODE_LOCAL && hands_on(n)) n->local->is_handed_on = true;
        local *walker = n->kind == NODE_ADDRESS && is_in_local(child(n, 0)) ? receiver_of(n) : NULL;
        if (!walker || starts_with(walker->name, "tn_")) continue;
        walker->is_handed_on |= walker->starts_at && walker->starts_at != child(n, 0);
        walker->starts_at = child(n, 0);
    }
}

static const node *start_of(const local *walker) {
    return walker && !walker->is_handed_on ? walker->starts_at : NULL;
}

bool is_start_of_walk(const node *n) {
    return n->parent->kind == NODE_ADDRESS && start_of(receiver_of(n->parent)) == n;
}

const node *start_behind(const node *n) {
    const node *whole = whole_of(n);
    if (whole->kind != NODE_DEREFERENCE || child(whole, 0)->kind != NODE_LOCAL) return NULL;
    const node *start = start_of(child(whole, 0)->local);
    return start && start->type->record == whole->type->record ? start : NULL;
}
