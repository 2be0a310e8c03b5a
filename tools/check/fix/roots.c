/* Adds TN_ROOTS. It goes as late as it can in the variable's own block, so that early returns do
 * not pay for it and loops pay once, but never where a jump would pass it. */
#include <stdlib.h>

#include "editing.h"

enum { MOST_IN_ONE_MACRO = 32 };

/* One TN_ROOTS to be written. */
typedef struct placement {
    const node *statement; /* that it goes before */
    const char *thread, *kind;
    string_list names;
} placement;

typedef struct rooting {
    const program *program;
    edit_list *edits;
    LIST(placement *) placements;
    table by_statement, initialised;
} rooting;

/* Whether a scope from `statement` to the end of `block` would be entered or left by a jump that
 * skips its set-up or clean-up. */
static bool is_jumped_past(const function *f, const node *statement, const node *block) {
    bool has_computed_goto[2] = {false}, has_target[2] = {false};
    FOR_EACH (n, f->jumps) {
        bool is_inside = n->first >= statement->first && n->first <= block->last;
        const node *target = n->kind == NODE_GOTO ? n->label->statement : NULL;
        if (target && !is_inside && target->first >= statement->first &&
            target->first <= block->last)
            return true;
        has_computed_goto[is_inside] |= n->kind == NODE_COMPUTED_GOTO;
        has_target[is_inside] |= n->kind == NODE_LABEL && n->label->is_address_taken;
        if (!is_inside || (n->kind != NODE_CASE && n->kind != NODE_DEFAULT)) continue;
        const node *owner = n;
        while (owner->kind != NODE_SWITCH) owner = owner->parent;
        if (owner->first < statement->first) return true;
    }
    return (has_computed_goto[0] && has_target[1]) || (has_computed_goto[1] && has_target[0]);
}

static bool is_after_declaration(const local *declared, const node *statement) {
    return !declared->declaration || declared->declaration->last < statement->first;
}

static const node *place_in_block(const finding *f, const node *block) {
    size_t index = 0;
    while (!contains(child(block, index), f->node)) index++;
    for (index++; index-- && is_after_declaration(f->variable->local, child(block, index));) {
        const node *statement = child(block, index);
        if (has_own_text(statement, index ? child(block, index - 1) : NULL) &&
            thread_before(f->function, statement) && !is_jumped_past(f->function, statement, block))
            return statement;
    }
    return NULL;
}

/* Tries each statement around the call, outermost first. */
static const node *find_place(const finding *f, const node *n) {
    if (!n->parent) return NULL;
    const node *outer = find_place(f, n->parent);
    if (outer || !is_after_declaration(f->variable->local, n)) return outer;
    if (n->parent->kind == NODE_BLOCK) return place_in_block(f, n->parent);
    return can_have_braces(n) && thread_before(f->function, n) && !is_jumped_past(f->function, n, n)
               ? n
               : NULL;
}

/* Whether a plain statement before `statement`, in its block, assigns the whole variable. */
static bool is_assigned_before(const local *declared, const node *statement) {
    FOR_EACH (earlier, statement->parent->children) {
        if (earlier == statement || statement->parent->kind != NODE_BLOCK) break;
        if (earlier->kind == NODE_ASSIGN && child(earlier, 0)->kind == NODE_LOCAL &&
            child(earlier, 0)->local == declared)
            return true;
    }
    return false;
}

/* A root must hold something that the collector can read. */
static const char *initialise(rooting *r, const local *declared, const node *statement) {
    if (!declared->declaration || declared->declaration->children.count ||
        is_assigned_before(declared, statement))
        return NULL;
    if (!has_word(declared->at, declared->name) ||
        declared->at.offset < declared->declaration->start.offset)
        return "it has no initial value, and is declared in a macro";
    void **is_done = table_named(&r->initialised,
                                 format("%p %u", (void *)declared->at.file, declared->at.offset));
    size_t end = find_outside_groups(declared->at.file->text, declared->at.offset, ",;");
    if (!strchr(",;", declared->at.file->text[end])) return "it has no initial value";
    const type *t = declared->type;
    if (!*is_done)
        insert(r->edits, declared->at.file,
               trim_end(declared->at.file->text, declared->at.offset, end),
               t->record || t->kind == TYPE_ARRAY ? " = {0}"
               : t->kind == TYPE_POINTER          ? " = NULL"
                                                  : " = 0");
    *is_done = r;
    return NULL;
}

static bool has_root_already(const finding *f) {
    FOR_EACH (scope, f->function->code->scopes)
        FOR_EACH (root, scope->roots)
            if (&f->function->code->variables.at[root.variables.first] == f->variable &&
                scope->declaration->first < f->node->first &&
                contains(scope->declaration->parent->parent, f->node))
                return true;
    return false;
}

static const char *obstacle_to_root(const finding *f) {
    const variable *v = f->variable;
    if (strstr(v->name, "[]")) return "an array needs tn_push_slots";
    if (v->type->is_const || v->local->type->is_const || v->local->is_register)
        return "a root cannot be const or register";
    if (v->field && v->field->owner->is_union) return "a member of a union may hold something else";

    if (has_root_already(f)) return "it has a root, but of the wrong kind";
    return NULL;
}

static const char *add_root(rooting *r, const finding *f) {
    if (!f->variable) return "the expression must be split by hand";
    if (f->is_unset) return initialise(r, f->variable->local, f->node);
    const type *t = f->variable->type;
    bool is_plain = t->kind == TYPE_POINTER && !is_value_type(t);
    const char *kind = f->is_derived                                    ? "TN_INNER"
                       : is_plain && r->program->ignores_plain_pointers ? "TN_POINTER"
                                                                        : NULL;
    const char *obstacle = obstacle_to_root(f);
    if (obstacle) return obstacle;
    if (f->is_derived && !is_plain)
        return "root the object, and derive the address again after the call";
    const node *statement = find_place(f, f->node);
    if (!statement)
        return thread_before(f->function, f->node)
                   ? "there is no place for TN_ROOTS between its declaration and the call"
                   : no_thread;
    if (statement->start.file->is_system) return "it is in a system header";
    if ((obstacle = initialise(r, f->variable->local, statement))) return obstacle;
    placement **known = (placement **)table_named(
        &r->by_statement, format("%p %u %s", (void *)statement->start.file, statement->start.offset,
                                 kind ? kind : ""));
    if (!*known) {
        *known = NEW(placement, statement, thread_before(f->function, statement), .kind = kind);
        APPEND(r->placements, *known);
    }
    if ((*known)->names.count < MOST_IN_ONE_MACRO && !list_has(&(*known)->names, f->variable->name))
        APPEND((*known)->names, f->variable->name);
    return NULL;
}

static void write_placement(edit_list *edits, const placement *p) {
    const char *line = p->kind ? format("TN_ROOTS_AS(%s, %s", p->thread, p->kind)
                               : format("TN_ROOTS(%s", p->thread);
    FOR_EACH (name, p->names) line = format("%s, %s", line, name);
    insert_statement(edits, p->statement, format("%s);", line));
}

/* Within one function, this is the order of their declarations. */
static int compare_variables(const void *left, const void *right) {
    uintptr_t a = (uintptr_t)(*(finding *const *)left)->variable,
              b = (uintptr_t)(*(finding *const *)right)->variable;
    return (a > b) - (a < b);
}

/* The earliest call decides for a variable. If a later one is outside that scope, the next round
 * finds it. */
size_t fix_roots(const program *p, const finding_list *findings, edit_list *edits) {
    rooting r = {p, edits, .placements = {0}};
    table earliest = {0};
    FOR_EACH (f, *findings) {
        if (f->rule != MISSING_ROOT || f->is_silenced) continue;
        finding **first = (finding **)table_at(&earliest, &f->variable, sizeof f->variable);
        if (!*first || f->node->first < (*first)->node->first) *first = f;
        if (f->is_derived) (*first)->is_derived = true;
    }
    finding_list chosen = {0};
    FOR_EACH (f, *findings)
        if (f->rule == MISSING_ROOT && *table_at(&earliest, &f->variable, sizeof f->variable) == f)
            APPEND(chosen, f);
    if (chosen.count) qsort(chosen.at, chosen.count, sizeof *chosen.at, compare_variables);
    size_t count = 0;
    FOR_EACH (f, chosen) count += f->is_attempted = !(f->obstacle = add_root(&r, f));
    FOR_EACH (f, *findings)
        if (f->rule == MISSING_ROOT && !f->is_silenced)
            f->obstacle = f->is_variadic
                              ? "a va_list cannot be rooted"
                              : (*(finding **)table_at(&earliest, &f->variable, sizeof f->variable))
                                    ->obstacle;
    FOR_EACH (each, r.placements) write_placement(edits, each);
    return count;
}
