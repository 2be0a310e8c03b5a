/* What a collection does to variables, and the report when a stale one is used. */
#include "flow.h"

/* With NaN-boxing, the collector takes a plain pointer in an ordinary root for a number. */
static bool is_ignored_in_root(const flow *w, const variable *v) {
    return w->program->ignores_plain_pointers && v->type->kind == TYPE_POINTER &&
           !is_value_type(v->type);
}

static bool root_serves(const flow *w, unsigned v, unsigned kind) {
    if (kind == KIND_INNER) return true;
    return !(traits_of(w, *fact_of(w, v)) & DERIVED) &&
           (kind || !is_ignored_in_root(w, variable_at(w, v)));
}

/* Marks the variables of a scope and those around it, so that asking about each costs no search. */
static void mark_roots(code *c, const root_scope *innermost) {
    c->marked_scope = innermost;
    for (const root_scope *scope = innermost; scope; scope = scope->outer)
        FOR_EACH (root, scope->roots)
            FOR_RANGE (v, root.variables) {
                variable *marked = &c->variables.at[v];
                if (marked->rooted_in != innermost || root.kind > marked->root_kind)
                    marked->root_kind = root.kind;
                marked->rooted_in = innermost;
            }
}

static bool is_in_root(const flow *w, unsigned v, unsigned at, unsigned *kind) {
    const root_scope *scope = instruction_at(w, at)->roots;
    if (scope != w->function->code->marked_scope) mark_roots(w->function->code, scope);
    if (!scope || variable_at(w, v)->rooted_in != scope) return false;
    *kind = variable_at(w, v)->root_kind;
    return true;
}

bool is_rooted(const flow *w, unsigned v) {
    const variable *declared = variable_at(w, v);
    if (!declared->local) return false;
    unsigned kind = 0;
    const fact *known = fact_of(w, v);
    if (declared->escapes_at && declared->escapes_at <= w->at) return true;
    return ((is_in_root(w, v, w->at, &kind) || known->frame) && root_serves(w, v, kind));
}

static void age(fact *value, unsigned collection) {
    if (is_empty(*value)) return;
    value->traits |= OLD;
    if (!value->aged_at) value->aged_at = collection;
}

void outdate(const flow *w, fact *value, unsigned collection) {
    age(value, collection);
    unsigned traits = value->is_pinned || value->is_stale ? 0 : traits_of(w, *value);
    if (traits & PERISHABLE) value->is_stale = true;
    if (traits & PERISHABLE || (traits & UNKNOWN && !value->stale_at)) value->stale_at = collection;
}

/* An object that cannot move needs only one root, whatever else points into it. */
static bool is_held_in_place(const flow *w, const fact *value) {
    if ((traits_of(w, *value) & (MOVABLE | UNKNOWN | PERISHABLE)) != PERISHABLE || !value->origin)
        return false;
    for (unsigned slot = 1; slot < w->function->code->slot_count; slot++) {
        const fact *other = &w->state->facts[slot];
        if (other->origin == value->origin && is_rooted(w, other->holder)) return true;
    }
    return false;
}

static void check_root_not_unset(flow *w, unsigned v) {
    const variable *root = variable_at(w, v);
    unsigned kind = 0;
    if (!w->results || root->escapes_at || root->field || !is_in_root(w, v, w->at, &kind)) return;
    finding *f = report_unrooted(
        w, v, w->at, instruction_at(w, w->at)->node,
        format("the root '%s' has no value yet, but this call may read it", root->name));
    if (f) f->is_unset = true;
    fact_of(w, v)->is_unset = false; /* one report is enough */
}

void collect(flow *w) {
    for (unsigned slot = 1; slot < w->function->code->slot_count; slot++) {
        fact *value = &w->state->facts[slot];
        if (value->is_unset) check_root_not_unset(w, value->holder);
        if (value->is_stale || is_empty(*value)) continue;
        if (is_rooted(w, value->holder) || is_held_in_place(w, value))
            age(value, w->at);
        else
            outdate(w, value, w->at);
    }
    if (!w->state->collected_at) w->state->collected_at = w->at;
    w->state->outdated = UINT64_MAX;
    w->state->spoiled |= w->state->filled;
}

fact read_variables(const flow *w, range variables) {
    fact all = {0};
    FOR_RANGE (v, variables) {
        fact value = value_of(w, v);

        if (value.stale_at && !value.culprit) {
            value.culprit = v;
            value.is_culprit_derived = traits_of(w, value) & DERIVED;
        }
        all = join_facts(all, value);
    }
    all.made_at = w->at;
    return all;
}

/* A struct's value is one fact, which goes to the members that its references could be in. */
static bool takes_share(const flow *w, range all, unsigned v) {
    const variable *member = variable_at(w, v);
    if (all.count == 1 || !member->field || is_reference_type(member->type) ||
        member->field->is_slot || member->field->storage.holds & IN_HEAP)
        return true;
    FOR_RANGE (other, all)
        if (is_reference_type(variable_at(w, other)->type)) return false;
    return member->type->kind == TYPE_POINTER && member->type->target->kind == TYPE_VOID;
}

void write_variables(flow *w, const instruction *i, fact value) {
    if (!i->variables.count) return;
    check_not_stale(w, value, i->node);
    if (value.is_stale)
        value.stale_at = value.culprit = value.is_stale = 0; /* one report is enough */
    FOR_RANGE (v, i->variables) {
        fact share = takes_share(w, i->variables, v) ? value : (fact){0}, old = value_of(w, v);
        if (!share.origin) {
            share.origin = v;
            share.has_other_origins = false;
        }

        set_value(w, v, i->is_partial ? join_facts(old, share) : share);
    }
}

finding *report_unrooted(flow *w, unsigned v, unsigned collection, const node *where,
                         const char *message) {
    if (!w->results || w->program->has_conservative_stacks || w->function->is_sheltered)
        return NULL;
    const unsigned key[] = {v, collection};
    void **reported = table_at(&w->reported, key, sizeof key);
    if (*reported) return NULL;
    finding *f = *reported = add_finding(&w->results->findings, MISSING_ROOT, where->at, message);
    f->function = w->function;
    f->node = instruction_at(w, collection)->node;
    f->variable = v ? variable_at(w, v) : NULL;
    explain_collection(f, instruction_at(w, collection));
    return f;
}

void check_not_stale(flow *w, fact value, const node *where) {
    unsigned kind = 0;
    if (!w->results || !value.is_stale) return;
    if (value.made_at) where = instruction_at(w, value.made_at)->node;
    const variable *culprit = variable_at(w, value.culprit);
    if (!culprit->name || starts_with(culprit->name, "tn_")) {
        report_unrooted(w, 0, value.stale_at, where,
                        "a reference may be held in a temporary across a call that may collect; "
                        "give that call a statement of its own");
        return;
    }
    bool has_root = is_in_root(w, value.culprit, value.stale_at, &kind);
    bool is_derived = value.is_culprit_derived;
    const char *why = is_derived ? "points into an object that can move"
                      : has_root && is_ignored_in_root(w, culprit)
                          ? "is a plain pointer, which a NaN-boxed heap ignores in a root"
                          : "is not rooted";
    finding *f = report_unrooted(
        w, value.culprit, value.stale_at, where,
        format("'%s' is used after a call that may collect, but %s", culprit->name, why));
    if (f) f->is_derived = is_derived;
}

void use(flow *w, fact value, const node *where) {
    w->function->summary->uses |= value.parameters;
    check_not_stale(w, value, where);
}
