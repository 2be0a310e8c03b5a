/* The lattice. Traits and staleness hold if they do on any path, roots and pins only if on all. */
#include "flow.h"

fact *fact_of(const flow *w, unsigned v) {
    fact *known = &w->state->facts[variable_at(w, v)->slot];
    if (known->holder != v) *known = (fact){.holder = v};
    return known;
}

fact value_of(const flow *w, unsigned v) {
    if (!v) return (fact){0};
    fact value = *fact_of(w, v);

    value.holder = value.frame = 0;
    value.is_unset = false;
    return value;
}

void set_value(const flow *w, unsigned v, fact value) {
    fact *known = fact_of(w, v);
    if (variable_at(w, v)->local && traits_of(w, value) & DERIVED)
        w->function->code->variables.at[v].may_be_derived = true;

    value.holder = v;
    value.frame = known->frame;
    *known = value;
}

static unsigned earliest(unsigned a, unsigned b) { return a && (a < b || !b) ? a : b; }

fact join_facts(fact a, fact b) {
    bool is_b_worse =
        a.is_stale != b.is_stale ? b.is_stale : earliest(a.stale_at, b.stale_at) != a.stale_at;
    fact joined = is_b_worse ? b : a;
    if (!joined.made_at) joined.made_at = b.made_at;
    if (!joined.selected_at) joined.selected_at = b.selected_at;
    joined.traits = a.traits | b.traits;
    joined.parameters = a.parameters | b.parameters;
    joined.aged_at = earliest(a.aged_at, b.aged_at);
    joined.origin = a.origin ? a.origin : b.origin;
    joined.has_other_origins = a.has_other_origins || b.has_other_origins ||
                               (a.origin != b.origin && !is_empty(a) && !is_empty(b));
    if (is_empty(a) && b.origin) joined.origin = b.origin;
    joined.is_pinned = is_empty(a) ? b.is_pinned : a.is_pinned && (b.is_pinned || is_empty(b));

    joined.is_unset = a.is_unset && b.is_unset;
    joined.frame = a.frame && b.frame ? a.frame : 0;
    return joined;
}

static bool are_alike(const fact *a, const fact *b) {
    return a->traits == b->traits && a->parameters == b->parameters && a->stale_at == b->stale_at &&
           a->is_stale == b->is_stale && a->is_unset == b->is_unset && a->aged_at == b->aged_at &&
           (a->is_pinned == b->is_pinned || is_empty(*a)) &&
           a->has_other_origins == b->has_other_origins &&
           (a->origin == b->origin || a->has_other_origins || is_empty(*a)) && a->frame == b->frame;
}

bool join_states(state *into, const state *from, unsigned slot_count) {
    if (!into->is_reached) return memcpy(into, from, sizeof *from + slot_count * sizeof(fact));
    state before = *into;
    if (!from->open_frame) into->open_frame = 0;
    into->collected_at = earliest(into->collected_at, from->collected_at);
    into->assigned &= from->assigned;
    into->outdated |= from->outdated;
    into->filled |= from->filled;
    into->spoiled |= from->spoiled;
    bool changed = before.collected_at != into->collected_at ||
                   before.open_frame != into->open_frame || before.assigned != into->assigned ||
                   before.outdated != into->outdated || before.filled != into->filled ||
                   before.spoiled != into->spoiled;
    for (unsigned slot = 1; slot < slot_count; slot++) {
        fact *known = &into->facts[slot];
        const fact *other = &from->facts[slot];
        /* Holders differ only if a path skips a declaration, or if neither is needed again. */
        if (other->holder > known->holder) *known = *other;
        if (other->holder != known->holder || are_alike(known, other)) continue;
        fact joined = join_facts(*known, *other);
        changed |= !are_alike(known, &joined);
        *known = joined;
    }
    return changed;
}

unsigned traits_of(const flow *w, fact value) {
    unsigned traits = value.traits;
    for (uint32_t rest = value.parameters; rest; rest &= rest - 1)
        traits |= w->function->summary->parameters[__builtin_ctz(rest)].traits;
    return value.is_pinned ? traits & ~(unsigned)(PERISHABLE | MOVABLE) : traits;
}

unsigned traits_by_type(const type *t) {
    if (is_aggregate(t)) return contains_reference(t) ? REFERENCE | OLD : 0;
    if (!is_reference_type(t)) return can_hold_reference(t) ? UNKNOWN | OLD : 0;
    const record *target = pointee_record(t);
    bool is_immobile = target && target->has_immobile_instances && !target->has_movable_instances;
    return (is_immobile ? IN_HEAP : REFERENCE) | OLD;
}

void set_pinned(const flow *w, fact value, bool is_pinned) {
    for (unsigned slot = 1; value.origin && slot < w->function->code->slot_count; slot++)
        if (w->state->facts[slot].origin == value.origin)
            w->state->facts[slot].is_pinned = is_pinned;
}
