/* Expands calls, and avoids making one where it can: operations and primitives are used directly,
 * small procedures are copied in, and a call of a lambda just binds variables. */
#include <string.h>

#include "compiler.h"

enum { INLINE_SIZE_LIMIT = 24, INLINE_DEPTH_LIMIT = 4, UNFOLDING_LIMIT = 16 };

static bool compares_by_identity(const node *n) { return n->constant && !is_flonum(n->constant); }

static node *operation(opcode op, node_list operands) {
    node **at = operands.at;
    intptr_t sum;
    if (op == OP_add && operands.count == 2 && fixnum_add(at[0]->constant, at[1]->constant, &sum))
        return constant_node(sum); /* this is how a record's fields get their numbers */
    if (op == OP_is_eqv && operands.count == 2 &&
        (compares_by_identity(at[0]) || compares_by_identity(at[1])))
        op = OP_is_eq;
    node *made = NODE(NODE_OPERATION, NULL);
    made->op = op;
    made->children = operands;
    return made;
}

static node *binary(opcode op, node *a, node *b) {
    return operation(op, NODE(NODE_CALL, a, b)->children);
}

static node *use_directly(const global *g, node_list operands) {
    size_t count = operands.count;
    if (g->op && (g->operand_count == count || g->operand_count == ANY_NUMBER))
        return operation(g->op, operands);
    if (g->is_standard && count == 1 && strcmp(g->name, "not") == 0)
        return NODE(NODE_IF, operands.at[0], constant_node(FALSE), constant_node(TRUE));

    const primitive *p = g->primitive;
    if (!p || p->effect == TRANSFERS || !accepts(&p->start, count)) return NULL;
    node *made;
    if (g->op >= OP_add && g->op <= OP_divide && count > 2 && count <= UNFOLDING_LIMIT) {
        made = operands.at[0];
        for (size_t i = 1; i < count; i++) made = binary(g->op, made, operands.at[i]);
    } else if (strcmp(g->name, "list") == 0 && count <= UNFOLDING_LIMIT) {
        for (made = constant_node(NIL); count--;) made = binary(OP_cons, operands.at[count], made);
    } else {
        made = operation(OP_PRIMITIVE, operands);
        made->primitive = p;
    }
    return made;
}

static bool is_small_leaf(const node *n, int *budget) {
    if (--*budget < 0 || n->kind == NODE_CALL || n->kind == NODE_LAMBDA) return false;
    for (size_t i = 0; i < n->children.count; i++)
        if (!is_small_leaf(n->children.at[i], budget)) return false;
    return true;
}

/* A fresh copy of the lambda that `g` always holds, if that is small and calls nothing. */
static node *copy_to_inline(global *g) {
    if (is_surveying || g->never_inline || !is_known_procedure(g) ||
        position.inlinings == INLINE_DEPTH_LIMIT || position.depth > DEPTH_LIMIT / 8)
        return NULL;
    struct position here = position;
    position.depth = 0; /* the copy is known to fit from there */
    position.inlinings++;
    g->never_inline = true; /* not into itself */
    node *copy = expand((value)tn_handle_get(g->source), scope_of_source(g));
    position = here;
    int budget = INLINE_SIZE_LIMIT;
    g->never_inline = !is_small_leaf(copy->children.at[0], &budget);
    return g->never_inline ? NULL : copy;
}

static bool takes_exactly(const node *n, size_t count) {
    return n->kind == NODE_LAMBDA && n->procedure->start.minimum == count &&
           n->procedure->start.maximum == count;
}

static node *bind_parameters(const node *lambda, node_list operands) {
    if (operands.count == 0) return lambda->children.at[0];
    node *made = NODE(NODE_SEQUENCE, NULL);
    for (size_t i = 0; i < operands.count; i++) {
        APPEND(made->children, NODE(NODE_BIND, operands.at[i]));
        made->children.at[i]->variable = lambda->parameters.at[i];
    }
    APPEND(made->children, lambda->children.at[0]);
    return made;
}

static node *make_call(node *callee, node_list operands) {
    if (takes_exactly(callee, operands.count)) return bind_parameters(callee, operands);
    if (callee->kind == NODE_SEQUENCE) { /* as from a named let: move the call inside */
        node **last = &callee->children.at[callee->children.count - 1];
        if ((*last)->kind == NODE_LOCAL) {
            *last = make_call(*last, operands);
            find_loops(callee);
            return callee;
        }
    }
    node *made = NODE(NODE_CALL, callee);
    for (size_t i = 0; i < operands.count; i++) APPEND(made->children, operands.at[i]);
    return made;
}

node *expand_call(value form, scope where) {
    if (list_length(form) < 0) syntax_error(0, "a call must be a proper list");
    node_list operands = {0};
    for (value rest = cdr(form); rest != NIL; rest = cdr(rest))
        APPEND(operands, expand(car(rest), where));

    global *g = is_identifier(car(form)) ? resolve(car(form), where).global : NULL;
    node *direct = g ? use_directly(g, operands) : NULL;
    if (direct) return direct;
    node *copy = g ? copy_to_inline(g) : NULL;
    if (copy && takes_exactly(copy, operands.count)) return bind_parameters(copy, operands);
    return make_call(expand(car(form), where), operands);
}

/* Counts the well-formed calls of `group`'s lambdas in the tail positions of `n`. */
static size_t count_tail_calls(const node *n, const node *group) {
    node *const *children = n->children.at;
    size_t calls = 0;
    switch (n->kind) {
    case NODE_CALL: {
        const node *lambda = children[0]->kind == NODE_LOCAL ? children[0]->variable->lambda : NULL;
        return lambda && takes_exactly(lambda, n->children.count - 1) && lambda->group == group;
    }
    case NODE_IF:
        return count_tail_calls(children[1], group) + count_tail_calls(children[2], group);
    case NODE_OR:
        return count_tail_calls(children[1], group);
    case NODE_SEQUENCE:
        for (size_t i = 0; i < n->children.count; i++)
            for (size_t j = 0; children[i]->is_loop && j < children[i]->children.count; j++)
                calls += count_tail_calls(children[i]->children.at[j]->children.at[0], group);
        return calls + count_tail_calls(children[n->children.count - 1], group);
    default:
        return 0;
    }
}

void find_loops(node *sequence) {
    for (size_t i = sequence->children.count; i--;) {
        node *group = sequence->children.at[i];
        if (group->kind != NODE_FIX) continue;
        size_t references = 0;
        group->is_loop = true;
        for (size_t j = 0; j < group->children.count; j++) {
            node *lambda = group->children.at[j];
            references += lambda->variable->references;
            group->is_loop &= lambda->procedure->start.maximum != ANY_NUMBER;
        }
        if (group->is_loop) group->is_loop = count_tail_calls(sequence, group) == references;
    }
}
