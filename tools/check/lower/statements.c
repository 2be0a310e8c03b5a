/* Lowers statements and declarations, among them the frames that TN_ROOTS declares. */
#include "lowering.h"

typedef struct switch_labels {
    LIST(unsigned) labels;
    bool has_default;
} switch_labels;

static bool is_frame(const local *declared) {
    const record *r = declared->type->record;
    return r && r->fields.count == 2 && is_record_named(r->fields.at[0]->type, "tn_frame") &&
           r->fields.at[1]->type->kind == TYPE_ARRAY;
}

/* A frame's initialiser has the address of each root, behind a test of its kind if there is one. */
static void find_roots(lowering *l, const node *n, unsigned kind, root_scope *scope) {
    if (n->kind == NODE_CHOICE && child(n, 0)->kind == NODE_CONSTANT)
        return find_roots(l, child(n, 2), (unsigned)child(n, 0)->value, scope);
    if (n->kind != NODE_ADDRESS) {
        FOR_EACH (part, n->children) find_roots(l, part, kind, scope);
        return;
    }
    place root = lower_place(l, child(n, 0));
    if (root.kind == PLACE_LOCAL) {
        APPEND(scope->roots, (rooted_range){root.variables, kind});
        EMIT(l, OP_USE, child(n, 0), .a = read_place(l, root, child(n, 0)));
    } else {
        register_place(child(n, 0), 1);
        if (root.operand) EMIT(l, OP_ESCAPE, n, .a = root.operand);
    }
}

static void lower_frame(lowering *l, const node *n) {
    root_scope *scope = NEW(root_scope, .outer = l->roots, .declaration = n);
    find_roots(l, child(n, 0), 0, scope);
    if (starts_with(n->local->name, "tn_roots_")) {
        APPEND(l->code->scopes, scope);
        l->roots = scope;
        return;
    }
    n->local->frame = next_instruction(l);
    EMIT(l, OP_PUSH, n, .frame = n->local->frame);
    FOR_EACH (root, scope->roots)
        EMIT(l, OP_PUSH, n, .frame = n->local->frame, .variables = root.variables);
}

static void lower_declaration(lowering *l, const node *n) {
    if (n->children.count && is_frame(n->local)) return lower_frame(l, n);
    range variables = variables_of(l, n->local);
    if (variables.count) EMIT(l, OP_DECLARE, n, .variables = variables);
    if (!n->children.count) return;
    unsigned value = lower_value(l, child(n, 0));
    if (value && variables.count) EMIT(l, OP_WRITE, n, .a = value, .variables = variables);
}

static unsigned lower_block(lowering *l, const node *n) {
    const root_scope *outer = l->roots;
    unsigned value = 0;
    FOR_EACH (statement, n->children) value = lower_statement(l, statement);
    l->roots = outer;
    return n->type->kind == TYPE_VOID ? 0 : value;
}

static void lower_body(lowering *l, const node *body, unsigned break_label,
                       unsigned continue_label) {
    unsigned outer_break = l->break_label, outer_continue = l->continue_label;
    l->break_label = break_label;
    l->continue_label = continue_label;
    lower_statement(l, body);
    l->break_label = outer_break;
    l->continue_label = outer_continue;
}

static unsigned mentions(const node *n, const local *wanted) {
    unsigned count = n->kind == NODE_LOCAL && n->local == wanted;
    FOR_EACH (part, n->children) count += mentions(part, wanted);
    return count;
}

static bool starts_at_zero(const node *start, const local *counter) {
    const node *n =
        start->kind == NODE_DECLARATIONS && start->children.count ? child(start, 0) : start;
    bool sets_it = n->kind == NODE_DECLARE
                       ? n->local == counter && n->children.count
                       : n->kind == NODE_ASSIGN && mentions(child(n, 0), counter);
    return sets_it && last_child(n)->kind == NODE_CONSTANT && last_child(n)->value == 0;
}

/* `for (i = 0; ...) array[i] = ...;` replaces all of the array that will be used. */
static void forget_refilled_arrays(lowering *l, const node *loop, const node *n) {
    if (n->kind == NODE_BLOCK && n->parent == loop)
        FOR_EACH (statement, n->children) forget_refilled_arrays(l, loop, statement);
    if (n->kind != NODE_ASSIGN || child(n, 0)->kind != NODE_INDEX) return;
    const node *array = child(child(n, 0), 0), *index = without_casts(child(child(n, 0), 1));
    if (array->kind == NODE_LOCAL && array->type->kind == TYPE_ARRAY && index->kind == NODE_LOCAL &&
        starts_at_zero(child(loop, LOOP_START), index->local) && mentions(loop, array->local) == 1)
        EMIT(l, OP_FORGET, n, .variables = variables_of(l, array->local));
}

static void lower_loop(lowering *l, const node *n) {
    unsigned top = new_label(l), body = new_label(l), next = new_label(l), end = new_label(l);
    if (n->kind == NODE_DO) {
        place_label(l, body);
        lower_body(l, child(n, 0), end, next);
        place_label(l, next);
        lower_condition(l, child(n, 1), body, end);
    } else {
        lower_statement(l, child(n, LOOP_START));
        forget_refilled_arrays(l, n, child(n, LOOP_BODY));
        place_label(l, top);
        lower_condition(l, child(n, LOOP_CONDITION), body, end);
        place_label(l, body);
        lower_body(l, child(n, LOOP_BODY), end, next);
        place_label(l, next);
        lower_value(l, child(n, LOOP_STEP));
        jump(l, top);
    }
    place_label(l, end);
}

static void count_cases(const node *n, switch_labels *cases, lowering *l) {
    if (n->kind == NODE_CASE || n->kind == NODE_DEFAULT) APPEND(cases->labels, new_label(l));
    cases->has_default |= n->kind == NODE_DEFAULT;
    if (n->kind == NODE_SWITCH) return;
    FOR_EACH (part, n->children) count_cases(part, cases, l);
}

static void lower_switch(lowering *l, const node *n) {
    switch_labels cases = {0}, *outer = l->cases;
    unsigned end = new_label(l);
    lower_value(l, child(n, 0));
    count_cases(child(n, 1), &cases, l);
    FOR_EACH (each, cases.labels) EMIT(l, OP_BRANCH, .label = each);
    jump(l, cases.has_default ? cases.labels.at[0] : end);
    l->cases = &cases;
    lower_body(l, child(n, 1), end, l->continue_label);
    l->cases = outer;
    place_label(l, end);
}

static unsigned label_number(lowering *l, label *named) {
    return named->number ? named->number : (named->number = new_label(l));
}

unsigned lower_statement(lowering *l, const node *n) {
    switch (n->kind) {
    case NODE_BLOCK:
        return lower_block(l, n);
    case NODE_DECLARATIONS:
        FOR_EACH (each, n->children) lower_statement(l, each);
        break;
    case NODE_DECLARE:
        lower_declaration(l, n);
        break;
    case NODE_LOOP:
    case NODE_DO:
        lower_loop(l, n);
        break;
    case NODE_SWITCH:
        lower_switch(l, n);
        break;
    case NODE_CASE:
    case NODE_DEFAULT:
        place_label(l, l->cases->labels.at[--l->cases->labels.count]);
        return lower_statement(l, last_child(n));
    case NODE_LABEL:
        place_label(l, label_number(l, n->label));
        return lower_statement(l, last_child(n));
    case NODE_GOTO:
        jump(l, label_number(l, n->label));
        break;
    case NODE_COMPUTED_GOTO:
        lower_value(l, child(n, 0));
        jump(l, l->dispatch_label);
        break;
    case NODE_BREAK:
        jump(l, l->break_label);
        break;
    case NODE_CONTINUE:
        jump(l, l->continue_label);
        break;
    case NODE_RETURN: {
        unsigned value = n->children.count ? lower_value(l, child(n, 0)) : 0;
        EMIT(l, OP_RETURN, n, .a = value);
        break;
    }
    default:
        return lower_value(l, n);
    }
    return 0;
}

/* Every computed goto passes through here, so that their edges add up instead of multiplying. */
static void lower_dispatch(lowering *l, const function *f) {
    place_label(l, l->dispatch_label);
    FOR_EACH (n, f->jumps)
        if (n->kind == NODE_LABEL && n->label->is_address_taken)
            EMIT(l, OP_BRANCH, .label = label_number(l, n->label));
}

void lower_function(function *f) {
    find_walkers(f);
    lowering l = {.code = f->code = allocate(sizeof(code))};
    new_variable(&l);
    l.dispatch_label = new_label(&l);
    range parameters = {1, 0};
    FOR_EACH (parameter, f->parameters) parameters.count += variables_of(&l, parameter).count;
    EMIT(&l, OP_NOTHING, .variables = parameters);
    lower_statement(&l, f->body);
    EMIT(&l, OP_RETURN, f->body);
    lower_dispatch(&l, f);
    assign_slots(l.code);
}
