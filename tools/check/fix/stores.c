/* Turns plain stores into barrier macros, by replacing only the punctuation between their parts. */
#include "editing.h"

static const char in_macro[] = "it is written in a macro";

/* Offsets in the text `place = value;`. */
typedef struct assignment {
    source *file;
    size_t start, place_end, sign, value, end;
} assignment;

static const char *find_assignment(const node *place, assignment *found) {
    const node *n = place->parent;
    if (n->kind != NODE_ASSIGN) return "it is not a simple assignment";
    if (!is_statement(n))
        return "it is part of a larger expression, and the barrier is a statement";
    position start = n->start, value = child(n, 1)->start;
    if (!start.file || start.file != value.file || start.offset >= value.offset) return in_macro;
    const char *text = start.file->text;
    size_t sign = find_outside_groups(text, start.offset, "=;"),
           end = find_outside_groups(text, sign, ";");
    if (text[sign] != '=' || skip_blank(text, sign + 1) != value.offset || text[end] != ';')
        return in_macro;
    if (text[find_outside_groups(text, sign, "#;")] == '#') return "a directive interrupts it";
    *found = (assignment){start.file, start.offset, trim_end(text, start.offset, sign),
                          sign,       value.offset, trim_end(text, value.offset, end)};
    return NULL;
}

/* The start of the last `mark` outside brackets, or 0. */
static size_t find_last(const char *text, size_t from, size_t to, const char *mark) {
    size_t found = 0;
    for (size_t at = from; at < to; at = skip_group(text, at))
        if (starts_with(text + at, mark)) found = at;
    return found;
}

/* Replaces `=` and the spaces before it, but neither comments nor line ends. */
static void finish(edit_list *edits, const assignment *a, const node *value) {
    const char *text = a->file->text;
    bool is_tight = a->place_end + strspn(text + a->place_end, " \t") == a->sign;
    replace(edits, a->file, is_tight ? a->place_end : a->sign, a->sign + 1,
            a->value == a->sign + 1 ? ", " : ",");
    /* Braces do not keep a macro's argument together. */
    bool has_braces =
        without_casts(value)->kind == NODE_LIST || find_last(text, a->value, a->end, "{");
    if (has_braces) insert(edits, a->file, a->value, "(");
    insert(edits, a->file, a->end, has_braces ? "))" : ")");
}

static const char *opening(const finding *f, const char *suffix) {
    const char *thread = thread_before(f->function, f->node);
    if (f->is_fresh) return format("TN_INIT%s(", suffix);
    return thread ? format("TN_WRITE%s(%s, ", suffix, thread) : NULL;
}

/* For `owner->items[i]`, where a traced object owns the items, the owner is the object. */
static bool is_in_owned_memory(const node *place) {
    const node *whole = whole_of(place), *pointer = whole->children.count ? child(whole, 0) : NULL;
    return whole->kind == NODE_INDEX && pointer && pointer->kind == NODE_MEMBER &&
           pointer->field->owner->is_traced &&
           !(pointer->field->storage.holds || pointer->field->storage.is_registered);
}

/* The text of a variable, or of a chain of members. NULL for anything else. */
static const char *text_of(const node *n) {
    if (n && n->kind == NODE_LOCAL) return n->local->name;
    if (n && n->kind == NODE_GLOBAL) return n->global->name;
    if (!n || n->kind != NODE_MEMBER || !*n->field->name) return NULL;
    bool is_arrow = child(n, 0)->kind == NODE_DEREFERENCE;
    const char *base = text_of(is_arrow ? child(child(n, 0), 0) : child(n, 0));
    return base ? format("%s%s%s", base, is_arrow ? "->" : ".", n->field->name) : NULL;
}

/* A local that holds the object wherever it is in scope. */
static const char *name_of_object(const finding *f) {
    const local *holder = f->variable ? f->variable->local : NULL;
    if (!holder || holder->type->kind != TYPE_POINTER || is_value_type(holder->type)) return NULL;
    if (holder->declaration && !contains(holder->declaration->parent->parent, f->node)) return NULL;
    FOR_EACH (n, f->function->nodes) {
        if (n->kind == NODE_DECLARE && n->local != holder && equal(n->local->name, holder->name) &&
            contains(n->parent->parent, f->node))
            return NULL;
        bool is_changed = (n->kind == NODE_ASSIGN || n->kind == NODE_UPDATE) &&
                          child(n, 0)->kind == NODE_LOCAL && child(n, 0)->local == holder;
        if (is_changed) return NULL;
    }
    return holder->name;
}

/* For a place that is reached through a pointer into the object, or is hidden in a macro. */
static const char *fix_by_address(const finding *f, const assignment *a, edit_list *edits) {
    const node *whole = whole_of(f->node);
    const char *object = f->is_derived ? NULL : text_of(without_casts(child(whole, 0)));
    if (object && without_casts(child(whole, 0))->type->kind != TYPE_POINTER) object = NULL;
    if (!object) object = name_of_object(f);
    if (!object) return "the object that the slot belongs to has no name here; use TN_WRITE_SLOT";
    const char *thread = thread_before(f->function, f->node);
    if (!thread) return no_thread;
    bool has_star = f->node->kind == NODE_DEREFERENCE && a->file->text[a->start] == '*';
    replace(edits, a->file, a->start, a->start + has_star,
            format("TN_WRITE_SLOT(%s, %s, %s", thread, object, has_star ? "" : "&"));
    finish(edits, a, child(f->node->parent, 1));
    return NULL;
}

/* Where the first name after `whole->` is. */
static size_t first_member_name(const node *whole) {
    const node *member = whole->parent;
    while (member->kind == NODE_MEMBER && !*member->field->name) member = member->parent;
    return member->at.offset;
}

static const char *fix_assignment(const finding *f, edit_list *edits) {
    const node *place = f->node, *whole = whole_of(place);
    if (is_aggregate(place->type)) return "a struct must be stored one field at a time";
    assignment a;
    const char *obstacle = find_assignment(place, &a);
    if (obstacle) return obstacle;
    const node *value = without_casts(child(place->parent, 1));
    if (value->kind == NODE_ASSIGN && field_of(child(value, 0)) &&
        field_of(child(value, 0))->is_slot)
        return "it is part of a chain of stores, which must be split by hand";
    if (is_in_owned_memory(place))
        whole = whole_of(child(whole, 0));
    else if (f->is_derived)
        return fix_by_address(f, &a, edits);
    const char *text = a.file->text;
    size_t arrow = find_last(text, a.start, a.place_end, "->"),
           bracket = find_last(text, a.start, a.place_end, "[");
    bool is_field = whole->kind == NODE_DEREFERENCE && whole != place;
    const char *start = opening(f, is_field ? "" : "_AT");
    if (!start) return no_thread;
    if (is_field && arrow && first_member_name(whole) == skip_blank(text, arrow + 2) &&
        text[a.start] != '*') {
        insert(edits, a.file, a.start, start);
        replace(edits, a.file, arrow, arrow + 2, ", ");
    } else if (whole == place && place->kind == NODE_INDEX && bracket &&
               skip_group(text, bracket) == a.place_end) {
        insert(edits, a.file, a.start, start);
        replace(edits, a.file, bracket, bracket + 1, ", ");
        replace(edits, a.file, a.place_end - 1, a.place_end, "");
    } else if (whole == place && place->kind == NODE_DEREFERENCE && text[a.start] == '*') {
        replace(edits, a.file, a.start, a.start + 1, start);
        insert(edits, a.file, a.place_end, ", 0");
    } else {
        return fix_by_address(f, &a, edits);
    }
    finish(edits, &a, child(place->parent, 1));
    return NULL;
}

/* The variable whose object a pointer such as `v->items + n` or `&table[i]` leads into. */
static const node *object_of(const node *pointer) {
    pointer = without_casts(pointer);
    if (pointer->kind == NODE_BINARY && pointer->op == OPERATOR_ADD)
        return object_of(child(pointer, 0));
    const node *place = addressed_place(pointer);
    if (!place) return pointer;
    return whole_of(place)->children.count ? object_of(child(whole_of(place), 0)) : NULL;
}

static const char *fix_copy(const finding *f, edit_list *edits) {
    const node *n = f->node;
    if (!has_word(n->start, "memcpy") && !has_word(n->start, "memmove"))
        return "only memcpy and memmove are rewritten";
    if (!is_statement(n))
        return "it is part of a larger expression, and the barrier is a statement";
    const type *to = without_casts(child(n, 1))->type->target,
               *from = without_casts(child(n, 2))->type->target;
    if (!to || to->size != 8 || is_aggregate(to) || !from || from->kind != to->kind ||
        from->size != 8)
        return "TN_COPY needs two pointers to slots";
    const char *object = text_of(object_of(child(n, 1))), *thread = thread_before(f->function, n);
    if (!object || f->is_derived) return "the object that the slots belong to is not known here";
    if (!thread) return no_thread;
    source *file = n->start.file;
    size_t name_end = skip_token(file->text, n->start.offset),
           open = skip_blank(file->text, name_end);
    size_t close = skip_group(file->text, open) - 1, size = child(n, 3)->start.offset;
    if (file->text[open] != '(' || size <= open || size >= close) return in_macro;
    replace(edits, file, n->start.offset, name_end, "TN_COPY");
    insert(edits, file, open + 1, format("%s, %s, ", thread, object));
    insert(edits, file, size, "(");
    insert(edits, file, trim_end(file->text, size, close), ") / sizeof(void *)");
    return NULL;
}

const char *fix_store(const finding *f, edit_list *edits) {
    if (f->may_be_outside)
        return "the pointer may also lead outside the heap, where a barrier must not be used";
    return f->node->kind == NODE_CALL ? fix_copy(f, edits) : fix_assignment(f, edits);
}

const char *fix_late_init(const finding *f, edit_list *edits) {
    position at = f->node->start;
    bool is_indexed = has_word(at, "TN_INIT_AT");
    if (!is_indexed && !has_word(at, "TN_INIT"))
        return "the TN_INIT is in a macro or another function";
    const char *thread = thread_before(f->function, f->node);
    if (!thread) return no_thread;
    size_t name_end = skip_token(at.file->text, at.offset);
    replace(edits, at.file, at.offset, name_end, is_indexed ? "TN_WRITE_AT" : "TN_WRITE");
    insert(edits, at.file, skip_blank(at.file->text, name_end) + 1, format("%s, ", thread));
    return NULL;
}
