/* What a call does to its arguments, to the variables whose addresses it gets, and to the rest. */
#include "flow.h"

static const summary *summary_of(const call *c) { return c->callee ? c->callee->summary : NULL; }

static bool is_described(const call *c, size_t index) {
    return summary_of(c) && index < c->callee->parameters.count && parameter_bit(index);
}

/* Code that cannot be seen is taken to fill a variable, and only to read an array. */
static pointee_use pointee_use_of(const call *c, size_t index) {
    const argument *given = &c->arguments.at[index];
    if (is_described(c, index)) return summary_of(c)->parameters[index].pointee;
    const type *target = given->node->type->target;
    if (c->callee && c->callee->library) { /* as in `strtol(text, &end, 10)` */
        bool is_output = !starts_with(c->callee->name, "tn_") && target && !target->is_const &&
                         target->kind != TYPE_VOID && !is_aggregate(target);
        return (pointee_use){.writes = is_output ? NO_FIELD_BIT : 0};
    }
    if (!given->place) return (pointee_use){0};
    if (given->place->type->kind == TYPE_ARRAY || (target && target->is_const))
        return (pointee_use){.reads = UINT64_MAX};
    return (pointee_use){.writes = UINT64_MAX,
                         .fills = contains_reference(given->place->type) ? UINT64_MAX : 0};
}

static uint64_t bit_in_callee(const argument *given, const variable *v) {
    return is_aggregate(element_type(given->place->type)) && v->field ? v->field->bit
                                                                      : NO_FIELD_BIT;
}

/* Sets of fields can confuse two of them, so a member must also look like a reference. */
static bool is_filled(const argument *given, const variable *v, pointee_use made) {
    return made.fills & bit_in_callee(given, v) &&
           (bit_in_callee(given, v) == NO_FIELD_BIT || is_reference_type(v->type) ||
            v->field->holds & IN_HEAP);
}

static void lend_variables(flow *w, const call *c, const argument *given, pointee_use made) {
    FOR_RANGE (v, given->variables) {
        const variable *lent = variable_at(w, v);
        fact value = read_variables(w, (range){v, 1});
        value.made_at = 0;
        if (made.reads & bit_in_callee(given, lent)) use(w, value, given->node);
        bool holds_reference = traits_of(w, value) & PERISHABLE || is_filled(given, lent, made);
        if (c->collects && made.needs_rooted & bit_in_callee(given, lent) && holds_reference &&
            !is_rooted(w, v) && !(lent->field && lent->field->is_registered))
            report_unrooted(
                w, v, w->at, given->node,
                format("'%s' is not rooted, but '%s' reads it after a call that may collect",
                       lent->name, c->callee->name));
    }
}

static void take_back_variables(flow *w, const call *c, const argument *given, pointee_use made) {
    FOR_RANGE (v, given->variables) {
        const variable *lent = variable_at(w, v);
        uint64_t bit = bit_in_callee(given, lent);
        if (!(made.writes & bit)) continue;
        fact value = {.traits = is_filled(given, lent, made) ? REFERENCE | OLD : 0, .origin = v};
        if (made.spoils & bit && c->collects && !is_rooted(w, v)) outdate(w, &value, w->at);
        set_value(w, v, value);
    }
}

/* The callee's view of a pointer to one field, in terms of the caller's. */
static pointee_use seen_from_caller(const call *c, const argument *given, pointee_use made) {
    if (!c->collects) made.needs_rooted = made.spoils = 0;
    const field *member = given->place ? field_of(given->place) : NULL;
    uint64_t *sets[] = {&made.reads, &made.needs_rooted, &made.writes, &made.fills, &made.spoils};
    for (size_t i = 0; member && i < COUNT_OF(sets); i++)
        if (*sets[i] & NO_FIELD_BIT) *sets[i] = (*sets[i] & ~NO_FIELD_BIT) | member->bit;
    return made;
}

static void pass_traits(flow *w, const call *c, size_t index, fact value) {
    function *callee = c->callee;
    const argument *given = &c->arguments.at[index];
    unsigned traits = traits_of(w, value);
    /* It is for the caller to keep an immobile object alive. */
    if (!(traits & MOVABLE) || c->is_sheltered || w->function->is_sheltered)
        traits &= ~(unsigned)(PERISHABLE | MOVABLE);
    const type *wanted = callee->parameters.at[index]->type;
    if (given->node->kind == NODE_CONSTANT && !given->node->value && is_reference_type(wanted))
        traits = traits_by_type(wanted) & ~(unsigned)OLD;
    unsigned *known = &callee->summary->parameters[index].traits;
    if (traits & ~*known) enqueue(w->worklist, callee);
    *known |= traits;
}

static void let_escape(flow *w, const argument *given) {
    FOR_RANGE (v, given->variables) fact_of(w, v)->has_escaped = true;
    keep(w, value_of(w, given->value));
}

static void pass_argument(flow *w, const instruction *i, size_t index) {
    const call *c = i->call;
    const argument *given = &c->arguments.at[index];
    fact value = value_of(w, given->value);
    const summary *s = is_described(c, index) ? summary_of(c) : NULL;
    uint32_t bit = parameter_bit(index);
    if (!s || s->uses & bit) use(w, value, given->node);
    if (s) pass_traits(w, c, index, value);
    if (s && s->initialises & bit)
        check_initialisation(w, value, given->node,
                             format("'%s' uses TN_INIT on this object", c->callee->name));
    if (s && (s->keeps | s->returns) & bit && given->place) {
        let_escape(w, given);
        if (!given->variables.count && !is_aggregate(element_type(given->place->type)))
            register_place(given->place, 1);
    } else if (s && s->keeps & bit) {
        keep(w, value);
    }
    pointee_use made = pointee_use_of(c, index), own = seen_from_caller(c, given, made);
    lend_variables(w, c, given, made);
    note_pointee_use(w, value, (pointee_use){.reads = own.reads, .needs_rooted = own.needs_rooted});
    if (s && given->place && whole_of(given->place)->kind == NODE_GLOBAL && made.fills)
        note_global_store(w, given->place, made.fills, REFERENCE);
}

static void register_roots(flow *w, const instruction *i) {
    size_t subject = i->call->callee->library->subject;
    if (ends_with(i->call->callee->name, "_as")) subject++; /* the kind comes first */
    if (subject >= i->call->arguments.count) return;
    const argument *slots = &i->call->arguments.at[subject];
    const node *count = subject + 1 < i->call->arguments.count ? slots[1].node : NULL;
    if (i->frame && slots->variables.count) {
        FOR_RANGE (v, slots->variables)
            if (!fact_of(w, v)->frame) fact_of(w, v)->frame = i->frame;
        return;
    }
    let_escape(w, slots);
    if (slots->place)
        register_place(slots->place, !count                         ? 1
                                     : count->kind == NODE_CONSTANT ? count->value
                                                                    : SIZE_MAX);
}

/* Drops `frame` and those pushed after it. */
static void pop_frames(flow *w, unsigned frame) {
    if (w->state->open_frame >= frame) w->state->open_frame = 0;
    for (unsigned slot = 1; slot < w->function->code->slot_count; slot++)
        if (w->state->facts[slot].frame >= frame) w->state->facts[slot].frame = 0;
}

static unsigned frame_given(const argument *given) {
    const node *whole = given->place ? whole_of(given->place) : NULL;
    return whole && whole->kind == NODE_LOCAL ? whole->local->frame : 0;
}

/* `memcpy` is how C turns a word into a pointer or a double. */
static void copy_variables(flow *w, const instruction *i) {
    const argument *to = &i->call->arguments.at[0], *from = to + 1;
    fact value = read_variables(w, from->variables);
    value.made_at = 0;
    if (!to->place || whole_of(to->place)->kind != NODE_LOCAL) return use(w, value, from->node);
    if (!from->place || whole_of(from->place)->kind != NODE_LOCAL)
        value = (fact){.traits = traits_by_type(to->place->type)};
    write_variables(w, &(instruction){.node = from->node, .variables = to->variables}, value);
}

static void play_role(flow *w, const instruction *i) {
    const library_function *callee = i->call->callee->library;
    if (callee->subject >= i->call->arguments.count) return;
    const argument *subject = &i->call->arguments.at[callee->subject];
    switch (callee->role) {
    case ROLE_PUSHES_SLOTS:
        if (!w->state->open_frame && !i->roots) w->state->open_frame = i->frame;
        return register_roots(w, i);
    case ROLE_REGISTERS:
        return register_roots(w, i);
    case ROLE_POPS:
        if (frame_given(subject)) pop_frames(w, frame_given(subject));
        return;
    case ROLE_UNWINDS:
    case ROLE_DETACHES:
        w->state->open_frame = 0;
        return;
    case ROLE_READS_SUBJECT:
        return use(w, read_variables(w, subject->variables), subject->node);
    case ROLE_KEEPS_ALIVE:
        return keep(w, value_of(w, i->call->arguments.at[i->call->arguments.count - 1].value));
    case ROLE_DEFERS_CALLBACK:
        FOR_EACH (given, i->call->arguments)
            if (!(traits_of(w, value_of(w, given.value)) & IN_HEAP)) let_escape(w, &given);
        return;
    case ROLE_PINS:
    case ROLE_UNPINS:
        return set_pinned(w, value_of(w, subject->value), callee->role == ROLE_PINS);
    case ROLE_COPIES:
        if (i->call->arguments.count < 3) return;
        copy_variables(w, i);
        return check_bulk_store(w, i);
    case ROLE_FILLS:
        FOR_RANGE (v, subject->variables) set_value(w, v, (fact){0});
        return check_bulk_store(w, i);
    default:
        return;
    }
}

static fact library_result_of(const flow *w, const call *c) {
    const library_function *callee = c->callee->library;
    switch (callee->result) {
    case RETURNS_NEW_OBJECT:
        return (fact){.traits = REFERENCE};
    case RETURNS_NEW_SLOTS:
        return (fact){.traits = REFERENCE | AT_SLOTS};
    case RETURNS_IMMOBILE:
        return (fact){.traits = IN_HEAP | PERISHABLE};
    case RETURNS_REFERENCE:
        return (fact){.traits = REFERENCE | OLD};
    case RETURNS_SUBJECT:
    case RETURNS_INSIDE_SUBJECT: {
        if (callee->subject >= c->arguments.count) return (fact){0};
        fact result = value_of(w, c->arguments.at[callee->subject].value);
        if (callee->result == RETURNS_INSIDE_SUBJECT && traits_of(w, result) & IN_HEAP)
            result.traits |= DERIVED;
        return result;
    }
    default:
        return (fact){0};
    }
}

/* It is worked out before the collection, since a callee that hands back an argument has rooted it.
 */
static fact result_of(const flow *w, const instruction *i) {
    const call *c = i->call;
    const summary *s = summary_of(c);
    if (c->callee && c->callee->library) return library_result_of(w, c);
    if (!s) return (fact){.traits = traits_by_type(i->node->type)};
    fact result = {0};
    FOR_EACH (given, c->arguments)
        if (s->returns & parameter_bit(given_index))
            result = join_facts(result, value_of(w, given.value));
    bool is_aged = s->result_traits & AGED || result.traits || result.parameters;
    if (!(s->result_traits & IN_HEAP) || !result.is_pinned)
        result.traits |= s->result_traits & ~(unsigned)AGED;
    if (c->collects && is_aged && !result.aged_at) {
        result.aged_at = w->at;
        result.traits |= OLD;
    }
    return result;
}

void run_call(flow *w, const instruction *i) {
    const call *c = i->call;
    bool is_library = c->callee && c->callee->library;
    for (size_t index = 0; index < c->arguments.count; index++) {
        pass_argument(w, i, index);
        /* A function that is given a frame may be a wrapper that pops it. */
        if (!is_library && frame_given(&c->arguments.at[index])) w->state->open_frame = 0;
    }
    if (is_library) play_role(w, i);
    fact result = result_of(w, i);
    if (!result.stale_at) result.made_at = w->at;
    if (c->collects) collect(w);
    FOR_EACH (given, c->arguments) {
        pointee_use made = pointee_use_of(c, given_index), own = seen_from_caller(c, &given, made);
        take_back_variables(w, c, &given, made);
        own.reads = own.needs_rooted = 0;
        note_pointee_use(w, value_of(w, given.value), own);
    }
    set_value(w, i->to, result);
}
