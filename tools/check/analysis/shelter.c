/* Finds the functions that run only inside no-collection scopes, and so need no roots.
 *
 * A function that is passed to another counts as called there, unless that one keeps it. One whose
 * address is kept counts as called by every indirect call of its type. */
#include "flow.h"

typedef struct pointer_group {
    function_list functions;
    bool is_called, is_visited;
} pointer_group;

typedef struct search {
    table groups; /* by signature */
    worklist reached;
} search;

static pointer_group *group_of(search *s, const type *t) {
    if (t->kind == TYPE_POINTER) t = t->target;
    pointer_group **group =
        (pointer_group **)table_named(&s->groups, t->signature ? t->signature : "");
    return *group ? *group : (*group = allocate(sizeof **group));
}

static bool keeps_argument(const instruction *i, size_t index) {
    const function *callee = i->call->callee;
    if (callee && callee->library) return role_of(i) == ROLE_DEFERS_CALLBACK;
    return !callee || !callee->summary || callee->summary->keeps & parameter_bit(index);
}

static void reach(search *s, function *f) {
    for (; f; f = f->other_definition) {
        if (!f->is_seen) enqueue(&s->reached, f);
        f->is_seen = true;
    }
}

static void follow_calls(search *s, const function *f, bool sheltered_ones, bool other_ones) {
    FOR_EACH (i, f->code->instructions) {
        if (i.op != OP_CALL || !i.is_reachable ||
            !(i.call->is_sheltered ? sheltered_ones : other_ones))
            continue;
        reach(s, i.call->callee);
        FOR_EACH (given, i.call->arguments)
            if (!keeps_argument(&i, given_index)) reach(s, function_passed(&given));
        pointer_group *group = i.call->callee ? NULL : group_of(s, child(i.node, 0)->type);
        if (!group || group->is_visited) continue;
        group->is_visited = true;
        FOR_EACH (target, group->functions) reach(s, target);
    }
}

static void start_search(search *s, program *p) {
    s->groups = (table){0};
    FOR_EACH (f, p->functions) {
        f->is_seen = false;
        FOR_EACH (i, f->code->instructions) {
            if (i.op != OP_CALL) continue;
            if (!i.call->callee) group_of(s, child(i.node, 0)->type)->is_called = true;
            FOR_EACH (given, i.call->arguments)
                if (function_passed(&given) && keeps_argument(&i, given_index))
                    function_passed(&given)->is_address_taken = true;
        }
    }
    FOR_EACH (f, p->functions) {
        pointer_group *group = group_of(s, f->type);
        if (f->is_address_taken) APPEND(group->functions, f);
    }
}

bool find_sheltered_functions(program *p) {
    search s = {0};
    start_search(&s, p);
    FOR_EACH (f, p->functions) follow_calls(&s, f, true, false);
    for (function *f; (f = dequeue(&s.reached));) follow_calls(&s, f, true, true);
    FOR_EACH (f, p->functions) f->is_sheltered = f->is_seen;

    /* Now strike out those that can also be reached from outside every scope. */
    start_search(&s, p);
    FOR_EACH (f, p->functions)
        if (!f->is_sheltered || (f->is_address_taken && !group_of(&s, f->type)->is_called))
            reach(&s, f);
    for (function *f; (f = dequeue(&s.reached));) follow_calls(&s, f, false, true);
    bool is_any = false;
    FOR_EACH (f, p->functions) is_any |= f->is_sheltered = !f->is_seen;
    return is_any;
}
