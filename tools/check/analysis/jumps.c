/* Finds jumps that skip the set-up or the clean-up of a TN_ROOTS scope. */
#include "analysis.h"

/* A scope runs from its declaration to the end of the block that holds it. */
static bool is_within(const root_scope *scope, const node *n) {
    const node *block = scope->declaration;
    while (block->kind != NODE_BLOCK) block = block->parent;
    return n->first > scope->declaration->first && contains(block, n);
}

static void report(finding_list *findings, const node *jump, const root_scope *scope,
                   const char *message) {
    finding *f = add_finding(findings, SKIPPED_SCOPE, jump->at, message);
    add_note(f, scope->declaration->start, "the scope starts here");
}

static void check_entry(const function *f, const node *jump, const node *target,
                        finding_list *findings) {
    FOR_EACH (scope, f->code->scopes) {
        if (!is_within(scope, target) || is_within(scope, jump)) continue;
        if (jump->kind == NODE_SWITCH)
            return report(findings, target, scope,
                          "the jump to this case enters a TN_ROOTS scope past its set-up");
        return report(findings, jump, scope, "this jump enters a TN_ROOTS scope past its set-up");
    }
}

static void check_computed_goto(const function *f, const node *jump, const node_list *targets,
                                finding_list *findings) {
    FOR_EACH (scope, f->code->scopes) {
        bool is_inside = is_within(scope, jump);
        FOR_EACH (target, *targets)
            if (is_inside != is_within(scope, target))
                return report(
                    findings, jump, scope,
                    is_inside ? "this computed goto can leave a TN_ROOTS scope without its clean-up"
                              : "this computed goto can enter a TN_ROOTS scope past its set-up");
    }
}

static void check_local_jumps(const function *f, finding_list *findings) {
    node_list targets = {0};
    FOR_EACH (n, f->jumps)
        if (n->kind == NODE_LABEL && n->label->is_address_taken) APPEND(targets, n);
    FOR_EACH (n, f->jumps) {
        if (n->kind == NODE_GOTO && n->label->statement)
            check_entry(f, n, n->label->statement, findings);
        if (n->kind == NODE_COMPUTED_GOTO) check_computed_goto(f, n, &targets, findings);
        if (n->kind != NODE_CASE && n->kind != NODE_DEFAULT) continue;
        const node *owner = n;
        while (owner->kind != NODE_SWITCH) owner = owner->parent;
        check_entry(f, owner, n, findings);
    }
}

/* Sets `is_seen` in each function that can reach a call with the role. */
static void mark_callers(const program *p, library_role role) {
    worklist w = {0};
    FOR_EACH (f, p->functions) {
        f->is_seen = false;
        FOR_EACH (i, f->code->instructions) f->is_seen |= role_of(&i) == role;
        if (f->is_seen) enqueue(&w, f);
    }
    for (function *f; (f = dequeue(&w));)
        FOR_EACH (caller, f->callers) {
            if (!caller->is_seen) enqueue(&w, caller);
            caller->is_seen = true;
        }
}

static bool can_jump(const instruction *i) {
    return role_of(i) == ROLE_JUMPS || (i->op == OP_CALL && i->call->callee &&
                                        i->call->callee->code && i->call->callee->is_seen);
}

/* A call from which a `longjmp` could go to `landing` and leave a scope that began after it. */
static const instruction *find_escape(function *catcher, const instruction *landing) {
    function_list reached = {0};
    table seen = {0};
    APPEND(reached, catcher);
    FOR_EACH (f, reached)
        for (size_t at = 0; at < f->code->instructions.count; at++) {
            const instruction *i = &f->code->instructions.at[at];
            if (!i->is_reachable || !can_jump(i) || (f == catcher && i < landing)) continue;
            if (i->roots && (f != catcher || i->roots->declaration->first > landing->node->first))
                return i;
            void **is_reached = table_at(&seen, &i->call->callee, sizeof i->call->callee);
            if (!*is_reached && i->call->callee->code && i->call->callee != catcher)
                APPEND(reached, i->call->callee);
            *is_reached = f;
        }
    return NULL;
}

static void check_landing(function *f, const instruction *landing, finding_list *findings) {
    const instruction *escape = find_escape(f, landing);
    if (!escape) return;
    static const char leaves[] = "leaves a TN_ROOTS scope without its clean-up";
    if (role_of(escape) == ROLE_JUMPS) {
        finding *found = add_finding(findings, SKIPPED_SCOPE, escape->node->at,
                                     format("this longjmp %s", leaves));
        add_note(found, landing->node->at, "no tn_roots_unwind follows this setjmp");
    } else {
        finding *found = add_finding(
            findings, SKIPPED_SCOPE, landing->node->at,
            format("no tn_roots_unwind follows this setjmp, and a longjmp to it %s", leaves));
        add_note(found, escape->node->at,
                 format("'%s' may jump from inside such a scope", escape->call->callee->name));
    }
}

/* A function that reaches `tn_roots_unwind` at all is trusted: it may come before the jump. */
static void check_long_jumps(const program *p, finding_list *findings) {
    function_list careless = {0};
    mark_callers(p, ROLE_UNWINDS);
    FOR_EACH (f, p->functions)
        if (!f->is_seen) APPEND(careless, f);
    mark_callers(p, ROLE_JUMPS);
    FOR_EACH (f, careless)
        for (size_t at = 0; at < f->code->instructions.count; at++)
            if (role_of(&f->code->instructions.at[at]) == ROLE_SETS_JUMP)
                check_landing(f, &f->code->instructions.at[at], findings);
}

void check_jumps(const program *p, finding_list *findings) {
    FOR_EACH (f, p->functions)
        if (f->code->scopes.count) check_local_jumps(f, findings);
    check_long_jumps(p, findings);
}
