/* Reports the globals that are given references and that nothing registers as roots. */
#include "flow.h"

static void report(results *found, const global_store *made, const char *path,
                   const field *member) {
    const global *g = whole_of(made->place)->global;
    finding *f = add_finding(
        &found->findings, UNREGISTERED_GLOBAL, g->at,
        format("'%s' keeps a reference, but is not registered as a root; use tn_roots_add", path));
    if (member) f->also_silenced_at = member->at;
    add_note(f, made->place->at, "a reference is stored in it here");
}

static void check_part(results *found, table *seen, const global_store *made, const char *path,
                       const type *t, const field *member, bool is_whole_place) {
    t = element_type(t);
    if (member && member->is_registered) return;
    if (is_aggregate(t)) {
        FOR_EACH (part, t->record->fields)
            check_part(found, seen, made, *part->name ? format("%s.%s", path, part->name) : path,
                       part->type, part, false);
        return;
    }
    if (!is_whole_place &&
        !(made->fields & member->bit && (is_reference_type(t) || member->holds & IN_HEAP)))
        return;
    void **reported =
        table_named(seen, format("%p %s", (void *)whole_of(made->place)->global, path));
    if (!*reported) report(found, made, path, member);
    *reported = found;
}

/* NULL if the place, or anything that it is part of, is registered. */
static const char *unregistered_path(const node *place) {
    if (place->kind == NODE_GLOBAL)
        return place->global->is_registered || !place->global->is_defined ? NULL
                                                                          : place->global->name;
    const char *outer = unregistered_path(child(place, 0));
    if (!outer || place->kind != NODE_MEMBER) return outer;
    if (place->field->is_registered) return NULL;
    return *place->field->name && !place->field->owner->is_value
               ? format("%s.%s", outer, place->field->name)
               : outer;
}

void check_globals(results *found) {
    table seen = {0};
    FOR_EACH (made, found->global_stores) {
        const char *path = unregistered_path(made.place);
        if (path)
            check_part(found, &seen, &made, path, made.place->type, field_of(made.place), true);
    }
}
