/* Lowers calls. An argument that is an address keeps its place, so that the analysis can tell what
 * the callee does to the variable. */
#include "lowering.h"

function *function_passed(const argument *given) {
    const node *n = without_casts(given->node);
    return n->kind == NODE_FUNCTION ? n->function : NULL;
}

static argument lower_argument(lowering *l, const node *n) {
    argument made = {n, .place = addressed_place(n)};
    if (function_passed(&made)) return made;
    if (!made.place) return made.value = lower_value(l, n), made;
    const node *whole = whole_of(made.place);
    if (whole->kind == NODE_LOCAL && made.place->kind == NODE_INDEX) {
        lower_value(l, child(made.place, 1));
        made.place = child(made.place, 0); /* the callee can reach the other elements */
    }
    place p = lower_place(l, made.place);
    if (p.kind == PLACE_LOCAL) made.variables = p.variables;
    if (p.kind == PLACE_MEMORY) made.value = p.operand;
    if (p.kind == PLACE_VALUE) made.literal = p.operand;
    return made;
}

static bool is_marked_no_collect(const node *callee) {
    for (const node *n = callee;; n = child(n, 0)) {
        const type *t = n->type;
        if (t->is_marked_no_collect || (t->target && t->target->is_marked_no_collect)) return true;
        if (n->kind == NODE_LOCAL) return n->local->is_marked_no_collect;
        if (n->kind == NODE_GLOBAL) return n->global->is_marked_no_collect;
        if (n->kind == NODE_MEMBER) return n->field->is_marked_no_collect;
        if (n->kind != NODE_CAST && n->kind != NODE_INDEX && n->kind != NODE_DEREFERENCE)
            return false;
    }
}

/* The value from which an address has just been worked out. */
static unsigned pointer_behind(const lowering *l, unsigned address) {
    for (unsigned at = next_instruction(l); address && at--;) {
        const instruction *i = &l->code->instructions.at[at];
        if (i->to != address) continue;
        if (i->op != OP_OFFSET && i->op != OP_SELECT) break;
        address = i->a;
    }
    return address;
}

static bool find_choices(const node *target, function_list *choices) {
    target = without_casts(target);
    if (target->kind == NODE_FUNCTION) APPEND(*choices, target->function);
    if (target->kind != NODE_CHOICE) return target->kind == NODE_FUNCTION;
    return find_choices(child(target, 1), choices) && find_choices(child(target, 2), choices);
}

/* `tn_push_slots(t, &frame, &s.first, 3)` also roots the members after `first`. */
static void extend_to_counted_slots(lowering *l, call *made) {
    const library_function *callee = made->callee ? made->callee->library : NULL;
    if (!callee || (callee->role != ROLE_PUSHES_SLOTS && callee->role != ROLE_REGISTERS) ||
        made->arguments.count != callee->subject + 2)
        return;
    argument *slots = &made->arguments.at[callee->subject];
    if (!slots->variables.count) return;
    range all = variables_of(l, whole_of(slots->place)->local);
    const node *count = slots[1].node;
    unsigned rest = all.first + all.count - slots->variables.first;
    if (slots->place->kind == NODE_MEMBER)
        slots->variables.count =
            count->kind == NODE_CONSTANT && count->value < rest ? (unsigned)count->value : rest;
}

unsigned lower_call(lowering *l, const node *n) {
    const node *target = without_casts(child(n, 0));
    call *made = NEW(call, .is_marked_no_collect = is_marked_no_collect(child(n, 0)));
    unsigned start = next_instruction(l);
    if (target->kind == NODE_FUNCTION)
        made->callee = target->function;
    else
        lower_value(l, target);
    if (made->callee || !find_choices(target, &made->choices)) made->choices.count = 0;
    for (size_t i = 1; i < n->children.count; i++) {
        unsigned own = next_instruction(l);
        argument given = lower_argument(l, child(n, i));
        leave_unordered(l, given.node, given.value ? given.value : given.literal, start, own);
        APPEND(made->arguments, given);
    }
    extend_to_counted_slots(l, made);
    unsigned result = COMPUTE(l, OP_CALL, n, .call = made);
    instruction *i = &l->code->instructions.at[l->last_call];
    if (role_of(i) == ROLE_COPIES && made->arguments.count)
        i->pointer = pointer_behind(l, made->arguments.at[0].value);
    if (role_of(i) == ROLE_PUSHES_SLOTS && made->arguments.at[1].place) {
        const node *frame = whole_of(made->arguments.at[1].place);
        if (frame->kind == NODE_LOCAL) i->frame = frame->local->frame = l->last_call;
    }
    return result;
}
