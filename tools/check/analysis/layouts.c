/* Learns from layouts and allocations which types are references, and finds the fields that a
 * layout leaves out. */
#include "analysis.h"

typedef struct member_visit {
    const layout *layout;
    field *field;
    const char *path;
    size_t offset;
    bool is_in_union;
    finding_list *findings;
} member_visit;

/* Visits each scalar field, and each array of scalars. Of an array of structs it takes the first.
 */
static void for_each_member(const record *r, member_visit outer,
                            void (*visit)(const member_visit *)) {
    FOR_EACH (member, r->fields) {
        member_visit inner = outer;
        inner.field = member;
        inner.offset += member->offset;
        inner.is_in_union |= r->is_union;
        inner.path =
            format("%s%s%s", outer.path, *outer.path && *member->name ? "." : "", member->name);
        const type *element = element_type(member->type);
        bool is_in_tail = outer.layout->tail == TAIL_STRUCTS && inner.offset >= outer.layout->size;
        if (is_in_tail) continue;
        if (is_aggregate(element))
            for_each_member(element->record, inner, visit);
        else
            visit(&inner);
    }
}

static const listed_field *listing_of(const member_visit *v) {
    static const listed_field tail = {"", 0, 0, false};
    if (v->layout->tail == TAIL_SLOTS && v->offset >= v->layout->size) return &tail;
    for (size_t i = 0; i < v->layout->fields.count; i++) {
        const listed_field *listed = &v->layout->fields.at[i];
        if (v->offset < listed->offset || v->offset >= listed->offset + 8 * listed->count) continue;
        /* The other members of a union lie at the same offset. A listed name is in quotes. */
        if (!v->is_in_union ||
            starts_with(v->path, copy_of(listed->name + 1, strcspn(listed->name + 1, "[\""))) ||
            is_reference_type(element_type(v->field->type)))
            return listed;
    }
    return NULL;
}

/* A name such as u64 says how wide a word is, not what it holds. */
static bool names_a_value(const type *t) {
    const char *name = t->alias ? t->alias->name : NULL;
    bool is_width =
        name && t->kind == TYPE_WORD && strchr("uUiIsS", *name) &&
        (strstr(name, "64") || strstr(name, "size") || strstr(name, "ptr") || strstr(name, "long"));
    return name && !is_width;
}

static void learn_from_slot(const type *t) {
    if (t->size != 8 || t->kind == TYPE_NUMBER) return;
    if (pointee_record(t)) pointee_record(t)->is_object = true;
    if (t->record) t->record->is_value = true;
    if (names_a_value(t)) t->alias->is_value = true;
}

static void mark_slot(const member_visit *v) {
    const listed_field *listed = listing_of(v);
    if (!listed || element_type(v->field->type)->size != 8) return;
    v->field->is_slot = true;
    v->field->is_inner = listed->is_inner;
    if (!listed->is_inner) learn_from_slot(element_type(v->field->type));
}

/* A listed field that is a struct or union of one word is a value in a wrapper. */
static void find_wrappers(const layout *described) {
    FOR_EACH (member, described->record->fields) {
        const type *t = element_type(member->type);
        if (!t->record || t->size != 8 || equal(t->record->name, "(unnamed)")) continue;
        bool is_listed = described->tail == TAIL_SLOTS && member->offset >= described->size;
        FOR_EACH (listed, described->fields)
            is_listed |= equal(listed.name, format("\"%s\"", member->name));
        if (is_listed) learn_from_slot(t);
    }
}

static const library_function *library_called(const node *n) {
    const node *callee = n->kind == NODE_CALL ? without_casts(child(n, 0)) : NULL;
    return callee && callee->kind == NODE_FUNCTION ? callee->function->library : NULL;
}

/* A layout that is used for anything but `tn_new_immobile` or a comparison may have movable
 * objects. */
static void learn_from_layout_use(const node *use) {
    const node *user = use->parent;
    while (user->kind == NODE_ADDRESS || user->kind == NODE_CAST) user = user->parent;
    const library_function *callee = library_called(user);
    if (callee && callee->result == RETURNS_IMMOBILE)
        use->global->layout_of->has_immobile_instances = true;
    else if (user->kind != NODE_BINARY && user->kind != NODE_MEMBER)
        use->global->layout_of->has_movable_instances = true;
}

/* What a program roots or traces shows its types of references, as a layout does. */
static void learn_from_roots(const node *n) {
    if (n->kind == NODE_ADDRESS && names_a_value(child(n, 0)->type) &&
        !pointee_record(child(n, 0)->type) && is_in_frame(n))
        learn_from_slot(child(n, 0)->type);
    const library_function *callee = library_called(n);
    if (!callee || callee->role != ROLE_VISITS || callee->subject != 1 || n->children.count < 3)
        return;
    const node *slot = addressed_place(child(n, 2));
    if (!slot) return;
    learn_from_slot(element_type(slot->type));
    const record *whole = whole_of(slot)->type->record;
    if (whole && whole->is_traced && field_of(slot)) field_of(slot)->is_slot = true;
}

static void learn_from_code(const node *n, bool *boxes_nans, bool *takes_plain_pointers) {
    const library_function *callee = library_called(n);
    if (n->kind == NODE_GLOBAL && n->global->layout_of) learn_from_layout_use(n);
    if (n->kind == NODE_MEMBER && equal(n->field->name, "plain_pointers"))
        *takes_plain_pointers = true;
    if (n->type->record && is_value_type(&(type){TYPE_WORD, 8, .alias = n->type->alias}) &&
        n->type->size == 8)
        n->type->record->is_value = true; /* from --value-type */
    if (!callee) return;
    *boxes_nans |= callee->role == ROLE_BOXES_NANS;
    /* Its layout may be made at run time, or lie in a file that is not being checked. */
    bool allocates = callee->result == RETURNS_NEW_OBJECT && n->children.count > 2 &&
                     pointee_record(child(n, 2)->type);
    if (allocates && n->parent->kind == NODE_CAST && pointee_record(n->parent->type))
        pointee_record(n->parent->type)->is_object = true;
}

/* A file that sees only `struct s;` has a record of its own for it. */
static void share_with_incomplete_records(program *p) {
    table objects = {0};
    FOR_EACH (r, p->records)
        if (r->is_object) *table_named(&objects, r->name) = r;
    FOR_EACH (r, p->records)
        if (!r->is_complete && (*table_named(&objects, r->name) || equal(r->name, "tn_weak")))
            r->is_object = true;
}

void apply_layouts(program *p) {
    bool boxes_nans = false, takes_plain_pointers = false;
    FOR_EACH (f, p->functions)
        FOR_EACH (n, f->nodes) learn_from_code(n, &boxes_nans, &takes_plain_pointers);
    p->ignores_plain_pointers = boxes_nans && !takes_plain_pointers;
    FOR_EACH (described, p->layouts) find_wrappers(described);
    FOR_EACH (described, p->layouts) {
        described->record->is_object = true;
        *(described->is_traced ? &described->record->is_traced : &described->record->is_described) =
            true;
        for_each_member(described->record, (member_visit){described, .path = ""}, mark_slot);
    }
    FOR_EACH (f, p->functions)
        FOR_EACH (n, f->nodes) learn_from_roots(n);
    share_with_incomplete_records(p);
}

static void check_member(const member_visit *v) {
    const field *member = v->field;
    bool is_reference = is_reference_type(element_type(member->type));
    if ((!is_reference && !member->store.file) || listing_of(v)) return;
    if (v->is_in_union && member->is_slot) return; /* it belongs to another variant's layout */
    if (v->layout->tail == TAIL_NONE && !member->type->size) return;
    bool is_tail = v->layout->tail == TAIL_DATA && v->offset >= v->layout->size;
    finding *f =
        add_finding(v->findings, MISSING_FIELD, v->layout->at,
                    format(is_tail ? "layout '%s' declares '%s' as data, but it holds references"
                                   : "layout '%s' leaves out '%s', which holds a reference",
                           v->layout->name, v->path));
    f->also_silenced_at = member->at;
    add_note(f, member->at, format("'%s' is declared here", member->name));
    add_note(f, member->store, "a reference is stored in it here");
}

void check_layouts(const program *p, finding_list *findings) {
    FOR_EACH (described, p->layouts)
        if (!described->is_traced)
            for_each_member(described->record,
                            (member_visit){described, .path = "", .findings = findings},
                            check_member);
}
