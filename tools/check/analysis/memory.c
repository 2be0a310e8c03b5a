/* Loads and stores: what they yield, what they teach about fields and globals, and whether they
 * keep to the barrier's rules. */
#include "flow.h"

static const unsigned LASTING = REFERENCE | DERIVED | AT_SLOTS; /* the traits that memory keeps */

static uint64_t bit_of(const node *place) {
    if (is_aggregate(place->type)) return contains_reference(place->type) ? UINT64_MAX : 0;
    if (!can_hold_reference(place->type)) return 0;
    return field_of(place) ? field_of(place)->bit : NO_FIELD_BIT;
}

void note_pointee_use(flow *w, fact address, pointee_use made) {
    state *now = w->state;
    if (!address.parameters) return;
    for (uint32_t rest = address.parameters; rest; rest &= rest - 1) {
        pointee_use *known = &w->function->summary->parameters[__builtin_ctz(rest)].pointee;
        known->reads |= made.reads & ~now->assigned;
        known->needs_rooted |= made.needs_rooted | (made.reads & now->outdated);
        known->writes |= made.writes;
        known->fills |= made.fills;
    }
    now->assigned |= made.writes;
    now->outdated &= ~made.writes;
    now->filled |= made.fills;
    now->spoiled = (now->spoiled & ~made.writes) | made.spoils;
}

fact select_member(const flow *w, const node *member, fact address) {
    address.traits &= ~(unsigned)AT_SLOTS;
    unsigned traits = traits_of(w, address);
    const record *whole = whole_of(member)->type->record;
    if (!(traits & (IN_HEAP | AT_OWNED_SLOTS)) && whole && !whole->is_object)
        address.traits |= OUTSIDE;
    if (!(traits & IN_HEAP)) return address;
    address.selected_at = w->at;
    if (member->field->offset) address.traits |= DERIVED;
    if (member->field->is_slot) address.traits |= AT_SLOTS;
    return address;
}

static unsigned traits_in_slot(const type *t) {
    unsigned traits = is_reference_type(t) ? traits_by_type(t) : REFERENCE | OLD;
    bool leads_to_slots = t->kind == TYPE_POINTER && !is_value_type(t) &&
                          (t->target->kind == TYPE_POINTER || is_value_type(t->target));
    return traits | (leads_to_slots ? AT_SLOTS : 0);
}

static bool owns_slots(const field *member, const type *t) {
    return member->owner->is_traced && t->kind == TYPE_POINTER && !is_reference_type(t) &&
           contains_reference(t->target) && !(member->storage.holds & IN_HEAP) &&
           !member->storage.is_registered;
}

/* Such as a pointer to a static object, or a value that is always an immediate. */
static bool is_wholly_seen(const global *g) {
    const storage *known = &g->storage;
    return g->is_defined && known->is_assigned && !known->is_registered && !known->has_escaped;
}

static unsigned traits_in(const node *place, unsigned address) {
    const type *t = place->type;
    const field *member = field_of(place);
    const storage *known = storage_of(place);
    if (is_aggregate(t) || t->kind == TYPE_NUMBER) return traits_by_type(t);
    if (known && known->is_steady) return (known->holds & AT_SLOTS) | IN_HEAP | OLD;
    if (member && member->is_slot)
        return traits_in_slot(t) | (member->is_inner ? DERIVED | FROM_INNER_SLOT : 0);
    if (member && owns_slots(member, t)) return AT_OWNED_SLOTS;
    if (!can_hold_reference(t)) return 0;
    if (known && !member && (t->is_const || is_wholly_seen(whole_of(place)->global)))
        return known->holds | OLD | (is_reference_type(t) || t->is_const ? 0 : UNKNOWN);
    if (known) return known->holds | traits_by_type(t);
    bool is_slot = address & IN_HEAP && (address & AT_SLOTS || t->kind == TYPE_POINTER);
    return is_slot ? traits_in_slot(t) : traits_by_type(t);
}

fact load(flow *w, const node *place, fact address) {
    use(w, address, place);
    note_pointee_use(w, address, (pointee_use){.reads = bit_of(place)});
    unsigned from = traits_of(w, address), traits = traits_in(place, from);
    if (traits && from & AT_OWNED_SLOTS) traits |= FROM_OWNED_SLOT;
    return (fact){.traits = traits, .made_at = w->at};
}

/* Something else now holds the value, so an object that cannot move is safe. */
void keep(flow *w, fact value) {
    w->function->summary->keeps |= value.parameters;
    for (unsigned slot = 1; value.origin && slot < w->function->code->slot_count; slot++) {
        fact *same = &w->state->facts[slot];
        if (same->origin == value.origin && traits_of(w, *same) & IN_HEAP)
            same->traits |= PUBLISHED;
    }
    if ((traits_of(w, value) & REFERENCE) == (IN_HEAP | PERISHABLE)) set_pinned(w, value, true);
}

static void add_traits(flow *w, unsigned *holds, unsigned traits) {
    if (!(traits & IN_HEAP) || !(traits & LASTING & ~*holds)) return;
    *holds |= traits & LASTING;
    *w->has_memory_changed = true;
}

void note_global_store(flow *w, const node *place, uint64_t fields, unsigned traits) {
    if (!field_of(place)) add_traits(w, &whole_of(place)->global->storage.holds, traits);
    if (w->results && traits & PERISHABLE)
        APPEND(w->results->global_stores, (global_store){place, fields});
}

static bool is_conditional(const node *n) {
    for (; n; n = n->parent)
        if (n->kind == NODE_CHOICE || n->kind == NODE_SWITCH) return true;
    return false;
}

/* A function that initialises its argument only sometimes may be given old objects at other times.
 */
void check_initialisation(flow *w, fact object, const node *where, const char *what) {
    if (!is_conditional(where)) w->function->summary->initialises |= object.parameters;
    if (!w->results || !object.aged_at || w->function->is_sheltered) return;
    finding *f = add_finding(&w->results->findings, LATE_INIT, where->at,
                             format("%s after a call that may collect; use TN_WRITE", what));
    f->function = w->function;
    f->node = where;
    explain_collection(f, instruction_at(w, object.aged_at));
}

static void report_barrier(flow *w, const node *where, fact address, const char *message) {
    finding *f = add_finding(&w->results->findings, MISSING_BARRIER, where->at, message);
    f->function = w->function;
    f->node = where;
    f->is_fresh = !(traits_of(w, address) & (OLD | PUBLISHED | AT_OWNED_SLOTS));
    f->may_be_outside = traits_of(w, address) & OUTSIDE;
    if (address.origin && !address.has_other_origins &&
        !variable_at(w, address.origin)->may_be_derived)
        f->variable = variable_at(w, address.origin);
    f->is_derived =
        traits_of(w, value_of(w, instruction_at(w, w->at)->pointer)) & (DERIVED | AT_OWNED_SLOTS);
}

static void check_plain_store(flow *w, const node *place, fact address, unsigned value) {
    unsigned target = traits_of(w, address);
    const field *member = field_of(place);
    const record *outermost = whole_of(place)->type->record;
    bool is_reference = value & IN_HEAP || is_reference_type(place->type);
    if (!(target & IN_HEAP)) {
        /* Moving a reference between a traced object's own slots is free. */
        if (!(target & AT_OWNED_SLOTS) || !(value & IN_HEAP) || value & FROM_OWNED_SLOT) return;
    } else if (!(target & OLD) && !(value & (IN_HEAP | UNKNOWN))) {
        return; /* neither the old value nor the new one can be a reference */
    }
    const char *message = NULL;
    if (is_aggregate(place->type)) {
        if (contains_reference(place->type))
            message = "this struct assignment stores references without the write barrier";
    } else if (member) {
        if (member->is_slot ? !(member->is_inner && value & FROM_INNER_SLOT)
                            : is_reference && !(outermost && outermost->is_described))
            message = format("plain store into the reference field '%s'", member->name);
    } else if (place->type->size == 8 &&
               (is_reference || (target & AT_SLOTS && can_hold_reference(place->type)))) {
        message = "plain store into a slot of an object";
    }
    if (message) report_barrier(w, place, address, message);
}

/* With no caller to tell, only a store into a slot shows that such a value is a reference. */
static bool is_untyped_parameter(const flow *w, fact value) {
    if (!value.parameters || w->function->callers.count) return false;
    const type *t = w->function->parameters.at[__builtin_ctz(value.parameters)]->type;
    return t->kind == TYPE_WORD || (t->kind == TYPE_POINTER && t->target->kind == TYPE_VOID);
}

void store(flow *w, const instruction *i, fact address, fact value) {
    const node *place = i->node;
    if (place->type->kind == TYPE_WORD && !can_hold_reference(place->type) &&
        !(field_of(place) && field_of(place)->is_slot))
        value = (fact){0};

    if (i->store != STORE_PLAIN && is_untyped_parameter(w, value))
        value.is_stale |= value.stale_at != 0;
    use(w, address, place);
    use(w, value, place);
    unsigned traits = traits_of(w, value);
    field *member = is_aggregate(place->type) ? NULL : field_of(place);
    if (i->store == STORE_BARRIER && address.selected_at)
        member = field_of(instruction_at(w, address.selected_at)->node);
    if (member) add_traits(w, &member->storage.holds, traits);
    if (member && w->results && traits & PERISHABLE && traits_of(w, address) & IN_HEAP &&
        !member->store.file)
        member->store = place->at;
    if (whole_of(place)->kind == NODE_GLOBAL) note_global_store(w, place, UINT64_MAX, traits);
    uint64_t bit = bit_of(place), spoiled = w->state->spoiled;
    note_pointee_use(w, address,
                     (pointee_use){.writes = bit, .fills = traits & PERISHABLE ? bit : 0});
    if (place->kind == NODE_INDEX) w->state->spoiled = spoiled; /* the other elements stay so */
    if (i->store == STORE_INIT) check_initialisation(w, address, place, "TN_INIT is used");
    if (i->store == STORE_PLAIN && w->results) check_plain_store(w, place, address, traits);
    keep(w, value);
}

static bool points_at_references(const argument *given) {
    const node *pointer = without_casts(given->node);
    const type *target = pointer->type->target;
    bool is_past_object =
        pointer->kind == NODE_BINARY && target && target->record && target->record->is_object;
    return target && !is_past_object && contains_reference(target);
}

void check_bulk_store(flow *w, const instruction *i) {
    const argument *to = &i->call->arguments.at[0];
    fact address = value_of(w, to->value);
    unsigned target = traits_of(w, address);
    bool copies = role_of(i) == ROLE_COPIES;
    if (!w->results || !(target & IN_HEAP) || (!copies && !(target & OLD))) return;
    const field *member = to->place ? field_of(to->place) : NULL;
    bool is_slots = member && !is_aggregate(element_type(member->type))
                        ? member->is_slot || points_at_references(to)
                        : target & AT_SLOTS || points_at_references(to) ||
                              (copies && points_at_references(&i->call->arguments.at[1]) &&
                               without_casts(to->node)->type->target &&
                               without_casts(to->node)->type->target->kind == TYPE_VOID);
    const char *remedy = copies                     ? "TN_COPY"
                         : role_of(i) == ROLE_SORTS ? "TN_COPY to store a sorted copy"
                                                    : "TN_FILL";
    if (is_slots)
        report_barrier(w, i->node, address,
                       format("'%s' stores into reference fields without the write barrier; use %s",
                              i->call->callee->name, remedy));
}
