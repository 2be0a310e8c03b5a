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
            v->field->storage.holds & IN_HEAP);
}

static void lend_variables(flow *w, const call *c, const argument *given, pointee_use made) {
    FOR_RANGE (v, given->variables) {
        const variable *lent = variable_at(w, v);
        fact value = read_variables(w, (range){v, 1});
        value.made_at = 0;
        if (made.reads & bit_in_callee(given, lent)) use(w, value, given->node);
        bool holds_reference = traits_of(w, value) & PERISHABLE || is_filled(given, lent, made);
        if (c->collects && made.needs_rooted & bit_in_callee(given, lent) && holds_reference &&
            !is_rooted(w, v) && !(lent->field && lent->field->storage.is_registered))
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
        traits &= ~(unsigned)PERISHABLE;
    const type *wanted = callee->parameters.at[index]->type;
    if (given->node->kind == NODE_CONSTANT && !given->node->value && is_reference_type(wanted))
        traits = traits_by_type(wanted) & ~(unsigned)OLD;
    node_kind whole = given->place ? whole_of(given->place)->kind : NODE_OTHER;
    if (whole == NODE_LOCAL || whole == NODE_GLOBAL) traits |= OUTSIDE;
    unsigned *known = &callee->summary->parameters[index].traits;
    if (traits & ~*known) enqueue(w->worklist, callee);
    *known |= traits;
}

void let_escape(flow *w, const argument *given) {
    FOR_RANGE (v, given->variables) {
        unsigned *first = &w->function->code->variables.at[v].escapes_at;
        if (!*first || w->at < *first) *first = w->at;
    }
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
    if (s && (s->pins ^ s->unpins) & bit) pin(w, given, s->pins & bit);
    if (s && s->initialises & bit)
        check_initialisation(w, value, given->node,
                             format("'%s' uses TN_INIT on this object", c->callee->name));
    if (s && (s->keeps | s->returns) & bit && given->place) {
        let_escape(w, given);
        if (!given->variables.count) let_place_escape(given->place);
    } else if (s && s->keeps & bit) {
        keep(w, value);
    }
    pointee_use made = pointee_use_of(c, index), own = seen_from_caller(c, given, made);
    lend_variables(w, c, given, made);
    fact literal = value_of(w, given->literal);
    if (c->collects && made.needs_rooted) outdate(w, &literal, w->at);
    use(w, literal, given->node);
    note_pointee_use(w, value, (pointee_use){.reads = own.reads, .needs_rooted = own.needs_rooted});
    if (s && given->place && whole_of(given->place)->kind == NODE_GLOBAL && made.fills)
        note_global_store(w, given->place, made.fills, REFERENCE);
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
    result.has_other_origins |= s->result_traits & (IN_HEAP | UNKNOWN);
    bool is_aged = s->result_traits & AGED || !is_empty(result);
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
