/* Infers which calls may collect. A function does if it has such a call on a path that returns, so
 * one that allocates only to raise an error does not count against its callers. */
#include <limits.h>

#include "analysis.h"

enum { UNREACHED = INT_MAX, DEEPEST_SHELTER = 8, NOTES_IN_A_CHAIN = 12 };

static void add_caller(function *callee, function *caller) {
    for (; callee; callee = callee->other_definition)
        if (!callee->callers.count || callee->callers.at[callee->callers.count - 1] != caller)
            APPEND(callee->callers, caller);
}

static void link_callers(function *f) {
    FOR_EACH (i, f->code->instructions) {
        if (i.op != OP_CALL) continue;
        add_caller(i.call->callee, f);
        FOR_EACH (choice, i.call->choices) add_caller(choice, f);
        FOR_EACH (given, i.call->arguments) {
            add_caller(function_passed(&given), f);
            if (function_passed(&given)) function_passed(&given)->is_passed = true;
        }
    }
}

static int shelter_change(const instruction *i) {
    if (i->op != OP_CALL || !i->call->callee) return 0;
    return (role_of(i) == ROLE_BEGINS_SHELTER) - (role_of(i) == ROLE_ENDS_SHELTER) +
           i->call->callee->shelter_change;
}

bool ends_path(const instruction *i) {
    if (i->op != OP_CALL) return i->op == OP_JUMP || i->op == OP_RETURN;
    const function *callee = i->call->callee;
    const type *pointed = child(i->node, 0)->type->target;
    return callee ? callee->never_returns && !callee->other_definition
                  : pointed && pointed->never_returns;
}

/* Marks what is reachable, and which calls are sheltered on every path. Returns the least depth of
 * no-collection scopes at a return, relative to the entry. */
static int sweep_forward(code *c) {
    int *at_label = allocate((c->label_count + 1) * sizeof *at_label), at_return = UNREACHED;
    for (unsigned each = 0; each <= c->label_count; each++) at_label[each] = UNREACHED;
    for (bool changed = true; changed;) {
        changed = false;
        int depth = 0;
        for (instruction *i = c->instructions.at; i < c->instructions.at + c->instructions.count;
             i++) {
            if (i->op == OP_LABEL && at_label[i->label] < depth) depth = at_label[i->label];
            if (!(i->is_reachable = depth != UNREACHED)) continue;
            if (i->op == OP_CALL) i->call->is_sheltered = depth > 0;
            if (depth + shelter_change(i) >= -DEEPEST_SHELTER) depth += shelter_change(i);
            if ((i->op == OP_JUMP || i->op == OP_BRANCH) && depth < at_label[i->label]) {
                at_label[i->label] = depth;
                changed = true;
            }
            if (i->op == OP_RETURN && depth < at_return) at_return = depth;
            if (ends_path(i)) depth = UNREACHED;
        }
    }
    return at_return;
}

static void sweep_backward(code *c) {
    bool *at_label = allocate(c->label_count + 1);
    for (bool changed = true; changed;) {
        changed = false;
        bool returns = false;
        for (instruction *i = c->instructions.at + c->instructions.count;
             i-- > c->instructions.at;) {
            if (ends_path(i)) returns = i->op == OP_RETURN;
            if (i->op == OP_JUMP || i->op == OP_BRANCH) returns |= at_label[i->label];
            if (i->op == OP_LABEL && returns && !at_label[i->label])
                changed = at_label[i->label] = true;
            i->leads_to_return = returns;
        }
    }
}

/* Each function's answers change at most once, so recursion cannot keep this going. */
static void find_paths(program *p) {
    worklist w = {0};
    enqueue_all(&w, &p->functions);
    for (function *f; (f = dequeue(&w));) {
        int depth = sweep_forward(f->code);
        if (depth == UNREACHED ? f->never_returns : depth == 0 || f->shelter_change) continue;
        if (depth == UNREACHED)
            f->never_returns = true;
        else
            f->shelter_change = depth > 0 ? 1 : -1;
        enqueue_all(&w, &f->callers);
    }
}

static const function *collecting_definition(const function *f) {
    while (f && !f->may_collect) f = f->other_definition;
    return f;
}

static bool may_collect(const function *f) {
    if (f->is_marked_no_collect) return false;
    if (f->library) return f->library->may_collect;
    return !f->is_defined || collecting_definition(f);
}

/* The argument through which a function of the C library may collect, or NULL. */
static const argument *collecting_callback(const call *c) {
    if (c->callee->library->role == ROLE_DEFERS_CALLBACK || starts_with(c->callee->name, "tn_"))
        return NULL;
    for (size_t i = 0; i < c->arguments.count; i++) {
        const argument *given = &c->arguments.at[i];
        const type *t = given->node->type;
        if (function_passed(given)
                ? may_collect(function_passed(given))
                : t->target && t->target->kind == TYPE_FUNCTION &&
                      given->node->kind != NODE_CONSTANT && !t->is_marked_no_collect &&
                      !t->target->is_marked_no_collect)
            return given;
    }
    return NULL;
}

static bool call_collects(const instruction *i) {
    if (i->op != OP_CALL || !i->is_reachable || i->call->is_sheltered) return false;
    const function *callee = i->call->callee;
    FOR_EACH (choice, i->call->choices)
        if (may_collect(choice)) return true;
    if (!callee) return !i->call->is_marked_no_collect && !i->call->choices.count;
    return may_collect(callee) ||
           (callee->library && !callee->is_marked_no_collect && collecting_callback(i->call));
}

void find_collecting_calls(program *p) {
    FOR_EACH (f, p->functions) link_callers(f);
    find_paths(p);
    FOR_EACH (f, p->functions) sweep_backward(f->code);
    worklist w = {0};
    enqueue_all(&w, &p->functions);
    for (function *f; (f = dequeue(&w));) {
        for (size_t at = 0; at < f->code->instructions.count && !f->may_collect; at++) {
            const instruction *i = &f->code->instructions.at[at];
            if (!i->leads_to_return || !call_collects(i)) continue;
            f->may_collect = true;
            f->reason = i;
            enqueue_all(&w, &f->callers);
        }
    }
    FOR_EACH (f, p->functions)
        FOR_EACH (i, f->code->instructions)
            if (i.op == OP_CALL) i.call->collects = call_collects(&i);
}

static const char *describe_call(const instruction *site, const function **next) {
    if (site->op == OP_LANDING) return "'setjmp', which can return again after a collection";
    const function *callee = site->call->callee;
    if (!callee) return "a function through a pointer, which may collect";
    if (callee->library && !callee->library->may_collect) {
        *next = function_passed(collecting_callback(site->call));
        return format("'%s', whose callback may collect", callee->name);
    }
    *next = callee;
    return format(
        callee->library || callee->is_defined
            ? "'%s', which may collect"
            : "'%s', which may collect, since its definition is not among the files checked",
        callee->name);
}

void explain_collection(finding *f, const instruction *site) {
    const char *caller = NULL;
    for (size_t step = 0; site; step++) {
        const function *next = NULL;
        const char *called = describe_call(site, &next);
        next = collecting_definition(next);
        if (step < NOTES_IN_A_CHAIN || !next)
            add_note(f, site->node->at,
                     caller ? format("'%s' calls %s", caller, called)
                            : format("this calls %s", called));
        site = next ? next->reason : NULL;
        caller = next ? next->name : NULL;
    }
}
