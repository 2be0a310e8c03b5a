/* What globals and fields hold: finds those whose objects stay put, and reports the globals that
 * are given references and that nothing registers as roots. */
#include "flow.h"

bool find_steady_storage(program *p) {
    LIST(storage *) all = {0};
    FOR_EACH (r, p->records)
        FOR_EACH (member, r->fields)
            if (!is_value_type(element_type(member->type))) APPEND(all, &member->storage);
    FOR_EACH (g, p->globals) APPEND(all, &g->storage);
    bool is_any = false;
    FOR_EACH (each, all)
        is_any |= each->is_steady =
            each->is_pinned || (each->holds & (IN_HEAP | MOVABLE)) == IN_HEAP;
    FOR_EACH (each, all)
        if (is_any) each->holds = 0;
    return is_any;
}

typedef struct global_check {
    const program *program;
    finding_list *findings;
    table reported;
    global_store store;
    const char *note;
} global_check;

static bool is_safe(const global_check *c, const storage *known) {
    return known->is_registered || known->is_pinned ||
           (known->has_escaped && c->program->registers_by_pointer);
}

static void report(global_check *c, const char *path, const field *member) {
    const global *g = whole_of(c->store.place)->global;
    void **reported = table_named(&c->reported, format("%p %s", (void *)g, path));
    if (*reported) return;
    finding *f = *reported = add_finding(
        c->findings, UNREGISTERED_GLOBAL, g->at,
        format("'%s' keeps a reference, but is not registered as a root; use tn_roots_add", path));
    if (member) f->also_silenced_at = member->at;
    add_note(f, c->store.place->at, c->note);
}

static void check_members(global_check *c, const char *path, const record *r) {
    FOR_EACH (member, r->fields) {
        if (is_safe(c, &member->storage)) continue;
        const char *inner = *member->name ? format("%s.%s", path, member->name) : path;
        const type *t = element_type(member->type);
        if (is_aggregate(t))
            check_members(c, inner, t->record);
        else if (c->store.fields & member->bit &&
                 (is_reference_type(t) || member->storage.holds & IN_HEAP))
            report(c, inner, member);
    }
}

/* NULL if the place, or anything that it is part of, is registered. */
static const char *unregistered_path(const global_check *c, const node *place) {
    if (place->kind == NODE_GLOBAL)
        return is_safe(c, &place->global->storage) || !place->global->is_defined
                   ? NULL
                   : place->global->name;
    const char *outer = unregistered_path(c, child(place, 0));
    if (!outer || place->kind != NODE_MEMBER) return outer;
    if (is_safe(c, &place->field->storage)) return NULL;
    return *place->field->name && !place->field->owner->is_value
               ? format("%s.%s", outer, place->field->name)
               : outer;
}

static void check_store(global_check *c, global_store made) {
    c->store = made;
    const char *path = unregistered_path(c, made.place);
    const type *t = element_type(made.place->type);
    if (path && is_aggregate(t))
        check_members(c, path, t->record);
    else if (path)
        report(c, path, field_of(made.place));
}

/* A value stack is filled through a pointer, so the evidence is that a pointer is set to it. */
static bool starts_a_value_stack(const node *n) {
    if (n->kind != NODE_ASSIGN || whole_of(child(n, 0))->kind == NODE_LOCAL) return false;
    const node *array = addressed_place(child(n, 1));
    return array && whole_of(array)->kind == NODE_GLOBAL && array->type->kind == TYPE_ARRAY &&
           is_reference_type(array->type->target) && !array->type->target->is_const;
}

void check_globals(const program *p, results *found) {
    global_check c = {p, &found->findings, .note = "a reference is stored in it here"};
    FOR_EACH (made, found->global_stores) check_store(&c, made);
    c.note = "references can be stored in it through this pointer";
    FOR_EACH (f, p->functions)
        FOR_EACH (n, f->nodes)
            if (starts_a_value_stack(n))
                check_store(&c, (global_store){addressed_place(child(n, 1)), UINT64_MAX});
}
