/* Sweeps a function's instructions until the states at its labels settle, and sweeps the program's
 * functions until their summaries do. */
#include "flow.h"

#include <stdlib.h>

static size_t state_size(const code *c) {
    size_t size = sizeof(state) + c->slot_count * sizeof(fact);
    return (size + _Alignof(state) - 1) / _Alignof(state) * _Alignof(state);
}

static size_t summary_size(const function *f) {
    return sizeof(summary) + f->parameters.count * sizeof(struct parameter_summary);
}

static void enter(flow *w) {
    memset(w->state, 0, state_size(w->function->code));
    w->state->is_reached = true;
    FOR_EACH (parameter, w->function->parameters) {
        range variables = {parameter->first_variable, variable_count(parameter->type)};
        FOR_RANGE (v, variables) {
            const type *t = variable_at(w, v)->type;
            fact value = {.parameters = parameter_bit(parameter_index), .origin = v};
            if (!value.parameters || (variables.count > 1 && !is_reference_type(t)))
                value = (fact){.traits = traits_by_type(t), .origin = v};
            set_value(w, v, value);
        }
    }
}

static void check_frames_popped(flow *w, const instruction *i) {
    if (!w->results || !w->state->open_frame) return;
    finding *f = add_finding(&w->results->findings, SKIPPED_SCOPE,
                             i->node->kind == NODE_RETURN ? i->node->at : w->function->end,
                             "this returns with a frame of roots still pushed; use TN_POP_ROOTS");
    add_note(f, instruction_at(w, w->state->open_frame)->node->at, "the frame is pushed here");
}

static void leave(flow *w, const instruction *i) {
    summary *s = w->function->summary;
    fact value = value_of(w, i->a);
    const type *result = w->function->type->target;
    if (result && !is_aggregate(result) && !can_hold_reference(result)) value = (fact){0};
    check_not_stale(w, value, i->node);
    if (value.is_pinned) value.traits &= ~(unsigned)(PERISHABLE | MOVABLE);
    s->result_traits |= value.traits | (value.aged_at && value.traits & IN_HEAP ? AGED : 0);
    s->returns |= value.parameters;
    for (size_t index = 0; index < w->function->parameters.count; index++)
        s->parameters[index].pointee.spoils |=
            w->state->spoiled & s->parameters[index].pointee.fills;
    check_frames_popped(w, i);
}

/* A cast to a reference type is the evidence that a value of unknown origin is one. */
static fact convert(const flow *w, const node *cast, fact value) {
    const type *from = child(cast, 0)->type;
    bool is_untyped = from->kind == TYPE_POINTER
                          ? from->target->kind == TYPE_VOID || is_object_pointer(cast->type)
                          : is_object_pointer(cast->type);
    if (!is_untyped || !(traits_of(w, value) & UNKNOWN)) return value;
    value.traits |= traits_by_type(cast->type) & ~(unsigned)OLD;
    value.is_stale |= value.stale_at && value.traits & PERISHABLE;
    return value;
}

/* No root can reach an argument that is still in a `va_list`. */
static fact next_argument(flow *w, const node *n) {
    finding *f = w->state->collected_at && is_reference_type(n->type)
                     ? report_unrooted(w, 0, w->state->collected_at, n,
                                       "a variadic argument is read after a call that may collect; "
                                       "copy the arguments to roots first")
                     : NULL;
    if (f) f->is_variadic = true;
    return (fact){.traits = traits_by_type(n->type)};
}

static void leave_unordered(flow *w, const instruction *i) {
    FOR_RANGE (at, i->span)
        if (instruction_at(w, at)->op == OP_CALL && instruction_at(w, at)->call->collects)
            return outdate(w, fact_of(w, i->a), at);
}

static void compare(flow *w, const instruction *i, fact a, fact b) {
    if (!(traits_of(w, a) & traits_of(w, b) & IN_HEAP)) return;
    use(w, a, i->node);
    use(w, b, i->node);
}

static void change_variables(flow *w, const instruction *i) {
    if (i->op == OP_PUSH && !w->state->open_frame && !i->roots) w->state->open_frame = i->frame;
    FOR_RANGE (v, i->variables) {
        fact *known = fact_of(w, v);
        if (i->op == OP_DECLARE) *known = (fact){.holder = v, .is_unset = !i->node->children.count};
        if (i->op == OP_FORGET) set_value(w, v, (fact){0});

        if (i->op == OP_PUSH && !known->frame) known->frame = i->frame;
    }
}

static void run(flow *w, const instruction *i) {
    fact a = value_of(w, i->a), b = value_of(w, i->b);
    switch (i->op) {
    case OP_RETURN:
        return leave(w, i);
    case OP_ESCAPE:
        return let_escape(w, &(argument){.value = i->a, .variables = i->variables});
    case OP_DECLARE:
    case OP_FORGET:
    case OP_PUSH:
        return change_variables(w, i);
    case OP_READ:
        return set_value(w, i->to, read_variables(w, i->variables));
    case OP_WRITE:
        return write_variables(w, i, a);
    case OP_JOIN:
        return set_value(w, i->to, join_facts(a, b));
    case OP_CONVERT:
        return set_value(w, i->to, convert(w, i->node, a));
    case OP_OUTSIDE:
        return set_value(w, i->to, (fact){.traits = OUTSIDE});
    case OP_VA_ARG:
        return set_value(w, i->to, next_argument(w, i->node));
    case OP_OFFSET:
        if (traits_of(w, a) & IN_HEAP) a.traits |= DERIVED;
        return set_value(w, i->to, a);
    case OP_SELECT:
        return set_value(w, i->to, select_member(w, i->node, a));
    case OP_LOAD:
        return set_value(w, i->to, load(w, i->node, a));
    case OP_STORE:
        return store(w, i, a, b);
    case OP_USE:
        return use(w, a, i->node);
    case OP_COMPARE:
        return compare(w, i, a, b);
    case OP_CALL:
        return run_call(w, i);
    case OP_LANDING:
        if (w->has_collecting_call) collect(w);
        return;
    case OP_UNORDERED:
        return leave_unordered(w, i);
    default:
        return;
    }
}

typedef struct label_states {
    char *bytes;
    size_t size; /* of each */
    bool *is_passed;
} label_states;

/* Returns whether a jump backward has brought news. */
static bool sweep(flow *w, label_states *labels) {
    const code *c = w->function->code;
    bool must_repeat = false;
    memset(labels->is_passed, 0, c->label_count + 1);
    enter(w);
    for (w->at = 1; w->at < c->instructions.count; w->at++) {
        const instruction *i = instruction_at(w, w->at);
        state *there = (state *)(labels->bytes + i->label * labels->size);
        if (!i->is_reachable) w->state->is_reached = false;
        if (i->op == OP_LABEL) {
            labels->is_passed[i->label] = true;
            if (w->state->is_reached) join_states(there, w->state, c->slot_count);
            memcpy(w->state, there, labels->size);
        }
        if (!w->state->is_reached) continue;
        run(w, i);
        if (i->op == OP_JUMP || i->op == OP_BRANCH)
            must_repeat |=
                join_states(there, w->state, c->slot_count) && labels->is_passed[i->label];
        if (ends_path(i)) w->state->is_reached = false;
    }
    return must_repeat;
}

static void analyse_function(flow *w, results *found) {
    const code *c = w->function->code;
    size_t count = c->label_count + 1, size = state_size(c);
    char *memory = calloc(count + 1, size + 1);
    if (!memory) {
        complain("out of memory in the function '%s'", w->function->name);
        exit(EXIT_TROUBLE);
    }
    label_states labels = {memory, size, (bool *)memory + (count + 1) * size};
    w->state = (state *)(memory + count * size);
    FOR_EACH (i, c->instructions) w->has_collecting_call |= i.op == OP_CALL && i.call->collects;
    while (sweep(w, &labels)) continue;
    w->results = found;
    if (found) sweep(w, &labels);
    free(memory);
}

/* Whether the function may have callers that cannot be seen, so that only its types tell. */
static bool is_open(const function *f) {
    bool is_called = false;
    FOR_EACH (caller, f->callers) is_called |= caller != f;
    return f->is_external || f->is_address_taken || f->is_passed || !is_called;
}

void summarise_functions(program *p) {
    size_t largest = 0;
    FOR_EACH (f, p->functions) {
        f->summary = allocate(summary_size(f));
        if (summary_size(f) > largest) largest = summary_size(f);
        if (!is_open(f)) continue;
        FOR_EACH (parameter, f->parameters)
            f->summary->parameters[parameter_index].traits = traits_by_type(parameter->type);
    }
    summary *before = allocate(largest);
    worklist pending = {0};
    for (bool has_memory_changed = true; has_memory_changed;) {
        has_memory_changed = false;
        enqueue_all(&pending, &p->functions);
        for (function *f; (f = dequeue(&pending));) {
            memcpy(before, f->summary, summary_size(f));
            analyse_function(
                &(flow){p, f, .worklist = &pending, .has_memory_changed = &has_memory_changed},
                NULL);
            if (memcmp(before, f->summary, summary_size(f)) != 0)
                enqueue_all(&pending, &f->callers);
        }
    }
}

void check_flow(program *p, function *f, results *found) {
    worklist ignored = {0};
    bool has_memory_changed;
    analyse_function(&(flow){p, f, .worklist = &ignored, .has_memory_changed = &has_memory_changed},
                     found);
    while (dequeue(&ignored)) continue;
}
