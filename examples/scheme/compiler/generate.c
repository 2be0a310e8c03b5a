/* Turns the tree into instructions, converting closures as it goes: a variable of an enclosing
 * procedure is added to the captures of this one when it is first met. */
#include "compiler.h"
#include "runtime/scratch.h"

/* As a destination: return the value. */
enum { TAIL = -2 };

typedef struct context {
    const node *lambda;
    struct {
        instruction *at;
        size_t count;
    } code;
    struct {
        int32_t *at; /* the instruction that each label stands for */
        size_t count;
    } labels;
    struct {
        variable **at;
        size_t count;
    } captures;
    operand next_register; /* registers are handed out as a stack */
} context;

static procedure *generated;
static value_table constant_slots;

static void generate_into(context *c, node *n, operand destination);
static context *generate_procedure(node *lambda);

static operand constant(value v) {
    uintptr_t *slot = table_at(&constant_slots, v);
    if (!*slot) *slot = new_slot(v);
    return (operand)*slot;
}

static operand new_register(context *c) {
    procedure *p = c->lambda->procedure;
    if (c->next_register == REGISTER_LIMIT)
        syntax_error(0, "%s has too many operands", p->start.name);
    if (c->next_register >= p->register_count) p->register_count = c->next_register + 1;
    return c->next_register++;
}

static int32_t new_label(context *c) {
    APPEND(c->labels, 0);
    return (int32_t)c->labels.count - 1;
}

static void place_label(context *c, int32_t label) { c->labels.at[label] = (int32_t)c->code.count; }

/* The result is good until the next instruction is added. */
static instruction *emit_list(context *c, opcode op, operand target, operand_list operands) {
    APPEND(c->code, (instruction){op, target, .operands = operands});
    return &c->code.at[c->code.count - 1];
}

static instruction *emit(context *c, opcode op, operand target, operand a, operand b) {
    operand_list operands = {0};
    if (a != NO_TARGET) APPEND(operands, a);
    if (b != NO_TARGET) APPEND(operands, b);
    return emit_list(c, op, target, operands);
}

static void jump(context *c, int32_t label) {
    emit(c, OP_JUMP, NO_TARGET, NO_TARGET, NO_TARGET)->index = label;
}

static void deliver(context *c, operand source, operand destination) {
    if (destination == TAIL)
        emit(c, OP_RETURN, NO_TARGET, source, NO_TARGET);
    else if (destination != NO_TARGET && destination != source)
        emit(c, OP_MOVE, destination, source, NO_TARGET);
}

/* ---- Variables and closures ---- */

static void place_variable(context *c, variable *v, operand location) {
    v->owner = c;
    v->location = location;
    if (v->assigned) emit(c, OP_box, location, location, NO_TARGET);
}

/* Where the variable is, or its box if it has one. */
static operand locate(context *c, variable *v) {
    if (v->owner == c || !is_register(v->location)) return v->location;
    if (v == c->lambda->variable) return 0;
    size_t index = 0;
    while (index < c->captures.count && c->captures.at[index] != v) index++;
    if (index == c->captures.count) APPEND(c->captures, v);
    operand loaded = new_register(c);
    emit(c, OP_CAPTURED, loaded, 0, NO_TARGET)->index = (int32_t)index;
    return loaded;
}

/* A member of the same group that is made later is left for `bind_group` to patch in. */
static bool is_made_later(const variable *v, const node *lambda) {
    return v->lambda && v->lambda->group == lambda->group &&
           v->location > lambda->variable->location;
}

static void make_closure(context *c, const context *inner, operand target) {
    operand_list captured = {0};
    operand first_unused = c->next_register;
    for (size_t i = 0; i < inner->captures.count; i++) {
        variable *v = inner->captures.at[i];
        APPEND(captured, is_made_later(v, inner->lambda) ? constant(UNDEFINED) : locate(c, v));
    }
    emit_list(c, OP_CLOSURE, target, captured)->callee = inner->lambda->procedure;
    c->next_register = first_unused;
}

/* Variables bound inside `n` have no owner yet, so this finds only those that it would capture. */
static bool uses_a_register(const node *n) {
    bool is_use = n->kind == NODE_LOCAL || n->kind == NODE_SET_LOCAL;
    if (is_use && n->variable->owner && is_register(n->variable->location)) return true;
    for (size_t i = 0; i < n->children.count; i++)
        if (uses_a_register(n->children.at[i])) return true;
    return false;
}

static void bind_group(context *c, node_list lambdas) {
    /* Members that capture nothing but each other are constants. */
    for (bool changed = true; changed;) {
        changed = false;
        for (size_t i = 0; i < lambdas.count; i++) {
            if (lambdas.at[i]->variable->owner || !uses_a_register(lambdas.at[i])) continue;
            place_variable(c, lambdas.at[i]->variable, 0);
            changed = true;
        }
    }
    for (size_t i = 0; i < lambdas.count; i++) {
        node *lambda = lambdas.at[i];
        place_variable(c, lambda->variable,
                       lambda->variable->owner ? new_register(c)
                                               : constant(tag_procedure(&lambda->procedure->self)));
    }

    context **inner = permanent(lambdas.count * sizeof *inner);
    for (size_t i = 0; i < lambdas.count; i++) {
        inner[i] = generate_procedure(lambdas.at[i]);
        operand location = lambdas.at[i]->variable->location;
        if (is_register(location)) make_closure(c, inner[i], location);
    }
    for (size_t i = 0; i < lambdas.count; i++) {
        for (size_t j = 0; j < inner[i]->captures.count; j++) {
            variable *v = inner[i]->captures.at[j];
            if (!is_made_later(v, lambdas.at[i])) continue;
            emit(c, OP_PATCH, NO_TARGET, lambdas.at[i]->variable->location, v->location)->index =
                (int32_t)j;
        }
    }
}

/* ---- Expressions ---- */

static operand generate_in_new_register(context *c, node *n) {
    operand target = new_register(c);
    generate_into(c, n, target);
    return target;
}

static operand generate_operand(context *c, node *n) {
    if (n->kind == NODE_CONSTANT) return constant(n->constant);
    if (n->kind == NODE_LOCAL && !n->variable->assigned) return locate(c, n->variable);
    if (n->kind != NODE_LAMBDA) return generate_in_new_register(c, n);
    context *inner = generate_procedure(n);
    if (inner->captures.count == 0) return constant(tag_procedure(&n->procedure->self));
    operand target = new_register(c);
    make_closure(c, inner, target);
    return target;
}

static operand_list generate_operands(context *c, node_list nodes, size_t first) {
    operand_list operands = {0};
    for (size_t i = first; i < nodes.count; i++) APPEND(operands, generate_operand(c, nodes.at[i]));
    return operands;
}

static void generate_statements(context *c, const node *sequence) {
    for (size_t i = 0; i + 1 < sequence->children.count; i++) {
        node *n = sequence->children.at[i];
        if (n->kind == NODE_BIND) {
            node *initial = n->children.at[0];
            place_variable(c, n->variable,
                           n->variable->assigned ? generate_in_new_register(c, initial)
                                                 : generate_operand(c, initial));
        } else if (n->kind != NODE_FIX) {
            generate_into(c, n, NO_TARGET);
        } else if (!n->is_loop) {
            bind_group(c, n->children);
        }
        for (size_t j = 0; n->is_loop && j < n->children.count; j++) {
            node *loop = n->children.at[j];
            loop->label = new_label(c);
            loop->variable->location = c->next_register; /* of its first parameter */
            for (size_t k = 0; k < loop->parameters.count; k++) new_register(c);
        }
    }
}

static void enter_body(context *c, const node *lambda, operand first, operand destination) {
    place_label(c, lambda->label);
    for (size_t i = 0; i < lambda->parameters.count; i++)
        place_variable(c, lambda->parameters.at[i], first + (operand)i);
    generate_into(c, lambda->children.at[0], destination);
}

static void generate_sequence(context *c, const node *n, operand destination) {
    int32_t end = new_label(c);
    generate_statements(c, n);
    generate_into(c, n->children.at[n->children.count - 1], destination);
    for (size_t i = 0; i < n->children.count; i++) {
        const node *group = n->children.at[i];
        for (size_t j = 0; group->is_loop && j < group->children.count; j++) {
            if (destination != TAIL) jump(c, end);
            enter_body(c, group->children.at[j], group->children.at[j]->variable->location,
                       destination);
        }
    }
    place_label(c, end);
}

static bool has_loops(const node *sequence) {
    for (size_t i = 0; i < sequence->children.count; i++)
        if (sequence->children.at[i]->is_loop) return true;
    return false;
}

/* Jumps to `label` if the truth of `n` is `sense`, and otherwise goes on. */
static void generate_test(context *c, node *n, bool sense, int32_t label) {
    node **parts = n->children.at;
    operand first_unused = c->next_register;
    int32_t end = new_label(c);
    if (n->constant) {
        if (is_true(n->constant) == sense) jump(c, label);
    } else if (n->kind == NODE_OR) {
        generate_test(c, parts[0], true, sense ? label : end);
        generate_test(c, parts[1], sense, label);
    } else if (n->kind == NODE_IF && n->children.at[2]->constant) {
        bool otherwise = is_true(parts[2]->constant);
        if (parts[1]->constant && is_true(parts[1]->constant) != otherwise) {
            generate_test(c, parts[0], sense != otherwise, label);
        } else {
            generate_test(c, parts[0], false, otherwise == sense ? label : end);
            generate_test(c, parts[1], sense, label);
        }
    } else if (n->kind == NODE_SEQUENCE && !has_loops(n)) {
        generate_statements(c, n);
        generate_test(c, parts[n->children.count - 1], sense, label);
    } else {
        instruction *test =
            n->kind == NODE_OPERATION && is_test(n->op)
                ? emit_list(c, n->op, NO_TARGET, generate_operands(c, n->children, 0))
                : emit(c, OP_is_true, NO_TARGET, generate_operand(c, n), NO_TARGET);
        test->sense = sense;
        test->index = label;
    }
    place_label(c, end);
    c->next_register = first_unused;
}

static void generate_if(context *c, node *test, node *then, node *otherwise, operand destination) {
    int32_t alternative = new_label(c), end = new_label(c);
    if (then) {
        generate_test(c, test, false, alternative);
        generate_into(c, then, destination);
    } else { /* the test's own value is the result */
        operand tested = generate_operand(c, test);
        emit(c, OP_is_true, NO_TARGET, tested, NO_TARGET)->index = alternative;
        deliver(c, tested, destination);
    }
    if (destination != TAIL) jump(c, end);
    place_label(c, alternative);
    generate_into(c, otherwise, destination);
    place_label(c, end);
}

/* Passes a call's arguments in the registers from `first` on, and jumps. */
static void generate_loop_call(context *c, const node *call, operand first, int32_t label) {
    operand_list given = generate_operands(c, call->children, 1);
    for (operand i = 0; i < (operand)given.count; i++) {
        if (given.at[i] < first || given.at[i] >= first + i) continue;
        operand copy = new_register(c); /* or an earlier move would overwrite it */
        deliver(c, given.at[i], copy);
        given.at[i] = copy;
    }
    for (operand i = 0; i < (operand)given.count; i++) deliver(c, given.at[i], first + i);
    jump(c, label);
}

static const procedure *known_callee(const node *n) {
    if (n->kind == NODE_LAMBDA) return n->procedure;
    if (n->kind == NODE_LOCAL && n->variable->lambda) return n->variable->lambda->procedure;
    if (!is_procedure(n->constant) || start_of(n->constant)->run == run_primitive) return NULL;
    return start_of(n->constant)->code;
}

static void generate_call(context *c, const node *n, operand destination) {
    const node *head = n->children.at[0];
    const node *local = head->kind == NODE_LOCAL ? head->variable->lambda : NULL;
    const procedure *callee = known_callee(head);
    if (local && local->group->is_loop)
        return generate_loop_call(c, n, head->variable->location, local->label);
    if (destination == TAIL && callee == c->lambda->procedure &&
        callee->start.maximum == n->children.count - 1 &&
        callee->start.maximum == callee->start.minimum)
        return generate_loop_call(c, n, 1, c->lambda->label);

    operand_list operands = generate_operands(c, n->children, 0);
    emit_list(c, destination == TAIL ? OP_TAIL_CALL : OP_CALL, NO_TARGET, operands)->callee =
        callee;
    if (destination != TAIL)
        emit(c, OP_RESUME, destination, NO_TARGET, NO_TARGET)->resume = permanent(sizeof(entry));
}

/* For the kinds of node that take one instruction after their operands. */
static operand generate_simple(context *c, node *n, operand destination) {
    if (n->kind == NODE_CONSTANT || n->kind == NODE_LAMBDA ||
        (n->kind == NODE_LOCAL && !n->variable->assigned))
        return generate_operand(c, n);
    if (n->kind == NODE_SET_LOCAL) {
        operand contents = generate_operand(c, n->children.at[0]);
        emit(c, OP_set_box, NO_TARGET, locate(c, n->variable), contents);
    } else if (n->kind == NODE_SET_GLOBAL) {
        emit(c, OP_SET_GLOBAL, NO_TARGET, n->global->slot, generate_operand(c, n->children.at[0]));
    } else if (n->kind == NODE_OPERATION && is_store(n->op)) {
        emit_list(c, n->op, NO_TARGET, generate_operands(c, n->children, 0));
    } else {
        operand target = destination >= 0 ? destination : new_register(c);
        if (n->kind == NODE_LOCAL)
            emit(c, OP_unbox, target, locate(c, n->variable), NO_TARGET);
        else if (n->kind == NODE_GLOBAL)
            emit(c, OP_GLOBAL, target, n->global->slot, NO_TARGET)->name = n->global->name;
        else
            emit_list(c, n->op, target, generate_operands(c, n->children, 0))->primitive =
                n->primitive;
        return target;
    }
    return constant(UNSPECIFIED);
}

/* `destination` is a register, TAIL, or NO_TARGET if the value is not wanted. */
static void generate_into(context *c, node *n, operand destination) {
    node **parts = n->children.at;
    operand first_unused = c->next_register;
    if (n->kind == NODE_SEQUENCE)
        generate_sequence(c, n, destination);
    else if (n->kind == NODE_CALL)
        generate_call(c, n, destination);
    else if (n->kind == NODE_IF)
        generate_if(c, parts[0], parts[1], parts[2], destination);
    else if (n->kind == NODE_OR)
        generate_if(c, parts[0], NULL, parts[1], destination);
    else if (n->kind == NODE_OPERATION && is_test(n->op))
        generate_if(c, n, constant_node(TRUE), constant_node(FALSE), destination);
    else
        deliver(c, generate_simple(c, n, destination), destination);
    c->next_register = first_unused;
}

static context *generate_procedure(node *lambda) {
    context *c = permanent(sizeof *c);
    c->lambda = lambda;
    lambda->label = new_label(c);
    for (size_t i = 0; i <= lambda->parameters.count; i++) new_register(c);
    enter_body(c, lambda, 1, TAIL);

    procedure *p = lambda->procedure;
    p->code = c->code.at;
    p->length = c->code.count;
    for (instruction *i = p->code; i < p->code + p->length; i++)
        if (i->op == OP_JUMP || is_test(i->op)) i->index = c->labels.at[i->index];
    find_live_registers(p);
    p->start.label = generated ? generated->start.label + 1 : 0;
    p->next = generated;
    generated = p;
    return c;
}

procedure *generate(node *thunk) {
    table_clear(&constant_slots);
    generate_procedure(thunk);
    procedure *all = generated; /* with any that a failed program left, which later ones may use */
    generated = NULL;
    return all;
}
