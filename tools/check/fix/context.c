/* What surrounds a place that is to be edited. */
#include "editing.h"

enum { DEEPEST_THREAD = 3 };

const char no_thread[] = "no tn_thread is in reach here";

/* A path such as "vm->thread" with exactly `depth` members. */
static const char *path_to_thread(const char *name, const type *t, int depth) {
    if (depth == 0)
        return t->kind == TYPE_POINTER && is_record_named(t->target, "tn_thread") ? name : NULL;
    const record *holder = t->record ? t->record : pointee_record(t);
    if (!holder || holder->is_object || holder->is_union || starts_with(holder->name, "tn_"))
        return NULL;
    FOR_EACH (member, holder->fields) {
        if (!*member->name || !path_to_thread("", member->type, depth - 1)) continue;
        return path_to_thread(format("%s%s%s", name, t->record ? "." : "->", member->name),
                              member->type, depth - 1);
    }
    return NULL;
}

/* A local counts once it has been given a value, and a struct once anything has been done to it. */
static bool is_ready(const function *f, const local *candidate, const node *n) {
    const node *declaration = candidate->declaration;
    if (declaration->last >= n->first || !contains(declaration->parent->parent, n)) return false;
    if (declaration->children.count && !candidate->type->record &&
        child(declaration, 0)->kind != NODE_CONSTANT)
        return true;
    for (unsigned i = declaration->last + 1; i < n->first; i++)
        if (f->nodes.at[i]->kind == NODE_LOCAL && f->nodes.at[i]->local == candidate) return true;
    return declaration->children.count && candidate->type->record;
}

static bool is_declared_before(const global *g, const function *f) {
    return g->at.file != f->at.file || g->at.offset < f->at.offset;
}

/* Whether a later declaration has taken `name` at `n`. */
static bool is_hidden(const function *f, const char *name, const node *declaration, const node *n) {
    for (unsigned i = declaration ? declaration->first + 1 : 0; i < n->first; i++) {
        const node *other = f->nodes.at[i];
        if (other->kind == NODE_DECLARE && equal(other->local->name, name) &&
            contains(other->parent->parent, n))
            return true;
    }
    return false;
}

static bool is_global_hidden(const function *f, const global *g, const node *n) {
    FOR_EACH (parameter, f->parameters)
        if (equal(parameter->name, g->name)) return true;
    return is_hidden(f, g->name, NULL, n);
}

const char *thread_before(const function *f, const node *n) {
    const char *found = NULL;
    for (int depth = 0; depth < DEEPEST_THREAD; depth++) {
        FOR_EACH (parameter, f->parameters)
            if (*parameter->name &&
                (found = path_to_thread(parameter->name, parameter->type, depth)) &&
                !is_hidden(f, parameter->name, NULL, n))
                return found;
        for (unsigned i = n->first; i--;) {
            const local *candidate =
                f->nodes.at[i]->kind == NODE_DECLARE ? f->nodes.at[i]->local : NULL;
            if (candidate && !starts_with(candidate->name, "tn_") &&
                (found = path_to_thread(candidate->name, candidate->type, depth)) &&
                is_ready(f, candidate, n) &&
                !is_hidden(f, candidate->name, candidate->declaration, n))
                return found;
        }
    }
    for (int depth = 0; depth < DEEPEST_THREAD; depth++)
        FOR_EACH (g, f->unit->globals)
            if (is_declared_before(g, f) && (found = path_to_thread(g->name, g->type, depth)) &&
                !is_global_hidden(f, g, n))
                return found;
    return NULL;
}

bool is_statement(const node *n) {
    const node *owner = n->parent;
    switch (owner->kind) {
    case NODE_BLOCK:
        return owner->type->kind == TYPE_VOID || n != last_child(owner);
    case NODE_CHOICE:
        return owner->is_if && n != child(owner, 0);
    case NODE_DO:
        return n == child(owner, 0);
    case NODE_LOOP:
    case NODE_SWITCH:
    case NODE_CASE:
    case NODE_DEFAULT:
    case NODE_LABEL:
        return n == last_child(owner);
    default:
        return false;
    }
}

bool has_word(position at, const char *word) {
    return at.file && starts_with(at.file->text + at.offset, word) &&
           !is_word_character(at.file->text[at.offset + strlen(word)]);
}

/* A statement has text of its own if it starts neither with the one before nor with its owner. */
bool has_own_text(const node *statement, const node *previous) {
    const node *before = previous ? previous : statement->parent;
    return statement->start.file && statement->start.file == before->start.file &&
           statement->start.offset > before->start.offset;
}

/* The end of a statement that can be put in braces, or 0. */
static size_t end_of_simple_statement(const node *statement) {
    if (statement->kind >= NODE_BLOCK ? statement->kind != NODE_RETURN && statement->kind != NODE_DO
                                      : statement->is_if)
        return 0;
    if (has_word(statement->start, "do")) return 0;
    size_t end = find_outside_groups(statement->start.file->text, statement->start.offset, ";");
    return statement->start.file->text[end] == ';' ? end + 1 : 0;
}

bool can_have_braces(const node *n) {
    return n->kind != NODE_BLOCK && is_statement(n) && has_own_text(n, NULL) &&
           end_of_simple_statement(n);
}

static const char *line_ending(position at) {
    const char *text = at.file->text;
    size_t start = line_start(at);
    if (start >= 2 && starts_with(text + start - 2, "\r\n")) return "\r\n";
    return start && text[start - 1] == '\r' ? "\r" : "\n";
}

/* The comment above a statement stays with it. */
static size_t start_of_comments_above(position at) {
    const char *text = at.file->text;
    size_t own = line_start(at), start = own;
    for (position above = {at.file, (unsigned)own}; line_of(above) > 1;) {
        above.offset = (unsigned)line_start((position){at.file, above.offset - 1});
        const char *first = text + above.offset + strspn(text + above.offset, " \t");
        bool opens = starts_with(first, "/*") || starts_with(first, "//");
        if (opens && skip_blank(text, above.offset) == at.offset)
            start = above.offset;
        else if (*first != '*')
            break;
    }
    return start;
}

const char *separator_before(const node *statement) {
    position at = statement->start;
    const char *indentation = at.file->text + line_start(at);
    size_t width = strspn(indentation, " \t");
    return line_start(at) + width == at.offset
               ? format("%s%.*s", line_ending(at), (int)width, indentation)
               : " ";
}

void insert_statement(edit_list *edits, const node *before, const char *text) {
    position at = before->start;
    const char *separator = separator_before(before);
    if (before->parent->kind != NODE_BLOCK) {
        insert(edits, at.file, at.offset, format("{ %s ", text));
        insert(edits, at.file, end_of_simple_statement(before), " }");
    } else if (equal(separator, " ")) {
        insert(edits, at.file, at.offset, format("%s ", text));
    } else {
        const char *ending = line_ending(at);
        insert(edits, at.file, start_of_comments_above(at),
               format("%s%s%s", separator + strlen(ending), text, ending));
    }
}
