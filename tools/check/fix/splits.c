/* Splits statements, where a value has no name to root or no line to root it on. A call among
 * operands whose order is open moves to a statement of its own, which picks one of those orders. */
#include <stdlib.h>

#include "editing.h"

static const node *previous_statement(const node *statement) {
    const node *previous = NULL;
    FOR_EACH (each, statement->parent->children) {
        if (each == statement) break;
        previous = each;
    }
    return previous;
}

static bool has_room_before(const node *statement) {
    return statement->parent->kind == NODE_BLOCK
               ? has_own_text(statement, previous_statement(statement))
               : can_have_braces(statement);
}

/* The statement of which `n` may be the first thing to be evaluated, or NULL. */
static const node *statement_opened_by(const node *n) {
    for (;; n = n->parent) {
        const node *owner = n->parent;
        if (is_statement(n)) return n;
        /* The barrier macros evaluate their value first. */
        if (owner->kind == NODE_DECLARE && equal(owner->local->name, "tn_value_"))
            return statement_opened_by(owner->parent->parent->parent);
        bool is_ordered = owner->kind == NODE_CHOICE || owner->kind == NODE_DECLARATIONS ||
                          owner->kind == NODE_SWITCH ||
                          (owner->kind == NODE_BINARY && owner->op >= OPERATOR_OTHERWISE) ||
                          (owner->kind == NODE_BINARY && !owner->op);
        if (is_ordered && n != child(owner, 0)) return NULL;
        if (owner->kind == NODE_LOOP || owner->kind == NODE_DO || owner->kind == NODE_BLOCK ||
            owner->kind == NODE_OTHER)
            return NULL;
    }
}

/* A macro may use its argument twice. */
static bool is_only_use_of_its_text(const function *f, const node *n, const node *statement) {
    for (unsigned i = statement->first; i <= statement->last; i++) {
        const node *other = f->nodes.at[i];
        if (other != n && other->kind == NODE_CALL && other->at.offset == n->at.offset)
            return false;
    }
    return true;
}

static const char *unused_name(const finding *f, const char *stem, table *taken) {
    const source *file = f->node->at.file;
    for (unsigned number = 1;; number++) {
        const char *name =
            number == 1 ? format("%s_result", stem) : format("%s_result%u", stem, number);
        void **is_taken = table_named(taken, format("%p %s", (void *)f->function, name));
        bool is_free = !*is_taken && !memmem(file->text + f->function->at.offset,
                                             f->function->end.offset - f->function->at.offset, name,
                                             strlen(name));
        *is_taken = taken;
        if (is_free) return name;
    }
}

static const node *hoist_call(const finding *f, edit_list *edits, table *taken) {
    const node *n = f->node, *target = n->kind == NODE_CALL ? child(n, 0) : NULL;
    if (!target || target->kind != NODE_FUNCTION || !has_word(n->at, target->function->name))
        return NULL;
    const char *result = target->function->result_spelling, *text = n->at.file->text;
    size_t open = skip_blank(text, skip_token(text, n->at.offset)), end = skip_group(text, open);
    if (f->at.offset >= n->at.offset && f->at.offset < end)
        return NULL; /* it is the call's own argument */
    const node *statement = statement_opened_by(n);
    if (text[open] != '(' || equal(result, "void") || strchr(result, '(') || !statement ||
        !has_room_before(statement) || statement->start.file != n->at.file ||
        f->function->at.file != n->at.file || f->function->end.file != n->at.file ||
        !is_only_use_of_its_text(f->function, n, statement))
        return NULL;
    const char *name = unused_name(f, target->function->name, taken);
    insert_statement(edits, statement,
                     format("%s%s%s = %.*s;", result, ends_with(result, "*") ? "" : " ", name,
                            (int)(end - n->at.offset), text + n->at.offset));
    replace(edits, n->at.file, n->at.offset, end, name);
    return statement;
}

/* `T *a = f(), *b = g();` becomes two declarations, so that `a` can be rooted between them. */
static const node *split_declaration(const finding *f, edit_list *edits) {
    const node *own = f->variable->local->declaration, *all = own ? own->parent : NULL;
    if (!all || !contains(all, f->node) || contains(own, f->node) ||
        all->parent->kind != NODE_BLOCK || !has_room_before(all))
        return NULL;
    const local *first = child(all, 0)->kind == NODE_DECLARE ? child(all, 0)->local : NULL;
    if (!first || !has_word(first->at, first->name) ||
        !has_word(own->local->at, own->local->name) || first->at.file != all->start.file)
        return NULL;
    source *file = all->start.file;
    size_t start = all->start.offset, end = start;
    while (end < first->at.offset && !strchr("*({", file->text[end]))
        end = skip_token(file->text, end);
    size_t comma = find_outside_groups(file->text, own->local->at.offset, ",;");
    if (end == start || strchr("({", file->text[end]) || file->text[comma] != ',') return NULL;
    size_t next = comma + 1 + strspn(file->text + comma + 1, " \t");
    const char *specifiers = copy_of(file->text + start, trim_end(file->text, start, end) - start);
    replace(edits, file, comma, next, format(";%s%s ", separator_before(all), specifiers));
    return all;
}

/* `a = b = v;` becomes `b = v; a = v;`, if `v` is a constant or a variable. */
static const node *split_assignments(const finding *f, edit_list *edits) {
    const node *outer = f->node->parent;
    while (outer->kind == NODE_ASSIGN &&
           (outer->parent->kind == NODE_ASSIGN || outer->parent->kind == NODE_CAST))
        for (outer = outer->parent; outer->kind == NODE_CAST;) outer = outer->parent;
    if (outer->kind != NODE_ASSIGN || !is_statement(outer) || !has_room_before(outer)) return NULL;
    const node *inner = without_casts(child(outer, 1)), *value = inner;
    while (value->kind == NODE_ASSIGN) value = without_casts(child(value, 1));
    if (inner == value ||
        (value->kind != NODE_CONSTANT && value->kind != NODE_LOCAL && value->kind != NODE_GLOBAL))
        return NULL;
    source *file = outer->start.file;
    size_t sign = find_outside_groups(file->text, outer->start.offset, "=;"),
           from = skip_blank(file->text, sign + 1);
    size_t end = find_outside_groups(file->text, sign, ";"), last = sign;
    if (file->text[sign] != '=' || from != inner->start.offset || file->text[end] != ';' ||
        file->text[from] == '(')
        return NULL;
    for (size_t at = sign; at < end; at = find_outside_groups(file->text, at + 1, "=;")) last = at;
    size_t value_start = skip_blank(file->text, last + 1);
    if (last == sign || value_start > value->start.offset) return NULL;
    insert_statement(edits, outer, copy_of(file->text + from, end + 1 - from));
    replace(edits, file, from, value_start, "");
    return outer;
}

/* The leftmost call moves first, which is the order that a reader expects. */
static int compare_nodes(const void *left, const void *right) {
    position a = (*(finding *const *)left)->node->at, b = (*(finding *const *)right)->node->at;
    if (a.file != b.file) return (uintptr_t)a.file < (uintptr_t)b.file ? -1 : 1;
    return (a.offset > b.offset) - (a.offset < b.offset);
}

size_t split_statements(const finding_list *findings, edit_list *edits) {
    finding_list wanted = {0};
    FOR_EACH (f, *findings)
        if ((f->rule == MISSING_ROOT || f->rule == MISSING_BARRIER) && !f->is_silenced &&
            !f->is_variadic && !f->at.file->is_system)
            APPEND(wanted, f);
    if (wanted.count) qsort(wanted.at, wanted.count, sizeof *wanted.at, compare_nodes);
    table taken = {0};
    position done = {0}; /* one statement's edits must not lie within another's */
    size_t count = 0;
    FOR_EACH (f, wanted) {
        size_t before = edits->count;
        const node *statement = f->rule == MISSING_BARRIER ? split_assignments(f, edits)
                                : f->variable              ? split_declaration(f, edits)
                                                           : hoist_call(f, edits, &taken);
        if (!statement) continue;
        if (statement->start.file == done.file && statement->start.offset <= done.offset) {
            edits->count = before;
            continue;
        }
        done = (position){statement->start.file, (unsigned)edits->at[edits->count - 1].to};
        f->is_attempted = true;
        count += f->rule == MISSING_ROOT && !f->variable;
    }
    return count;
}
