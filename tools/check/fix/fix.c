/* Chooses a round's edits, and applies them to the texts in memory. */
#include <stdlib.h>

#include "editing.h"

static LIST(source) before_round; /* copies of the sources that the last round changed */

static int compare_edits(const void *left, const void *right) {
    const edit *a = left, *b = right;
    if (a->file != b->file) return strcmp(a->file->path, b->file->path);
    if (a->from != b->from) return a->from < b->from ? -1 : 1;
    return (a->order > b->order) - (a->order < b->order);
}

static void edit_file(source *file, const edit *first, const edit *end) {
    size_t size = file->size;
    for (const edit *e = first; e < end; e++) size += strlen(e->text);
    char *text = allocate(size + 1), *next = text;
    size_t done = 0;
    for (const edit *e = first; e < end; e++) {
        if (e->from > done) next = mempcpy(next, file->text + done, e->from - done);
        next = stpcpy(next, e->text);
        if (e->to > done) done = e->to;
    }
    next = mempcpy(next, file->text + done, file->size - done);
    APPEND(before_round, *file);
    replace_text(file, text, (size_t)(next - text));
    file->is_edited = true;
}

static void apply_edits(edit_list *edits) {
    before_round.count = 0;
    if (!edits->count) return;
    qsort(edits->at, edits->count, sizeof *edits->at, compare_edits);
    for (const edit *first = edits->at, *end = first; first < edits->at + edits->count;
         first = end) {
        while (end < edits->at + edits->count && end->file == first->file) end++;
        edit_file(first->file, first, end);
    }
}

static const char *fix_unless_root(const finding *f, edit_list *edits) {
    if (f->at.file->is_system) return "it is in a system header";
    if (f->rule == MISSING_BARRIER) return fix_store(f, edits);
    if (f->rule == LATE_INIT) return fix_late_init(f, edits);
    return "--fix adds only roots and barriers";
}

bool apply_fixes(const program *p, finding_list *findings, size_t *fixed) {
    edit_list edits = {0};
    table edited = {0}; /* a macro can make several findings of one piece of text */
    size_t count = 0;
    FOR_EACH (f, *findings) f->is_attempted = false;
    FOR_EACH (f, *findings) {
        if (f->is_silenced || f->rule == MISSING_ROOT) continue;
        size_t before = edits.count;
        if ((f->obstacle = fix_unless_root(f, &edits))) continue;
        f->is_attempted = true;
        void **is_edited = table_named(
            &edited, format("%p %zu", (void *)edits.at[before].file, edits.at[before].from));
        if (*is_edited) edits.count = before;
        count += !*is_edited;
        *is_edited = f;
    }
    if (!edits.count) count = split_statements(findings, &edits);
    if (!edits.count) count = fix_roots(p, findings, &edits);
    apply_edits(&edits);
    *fixed = count;
    return edits.count > 0;
}

void undo_fixes(void) {
    FOR_EACH (old, before_round) {
        source *file = source_at(old.path, "", 0);
        replace_text(file, old.text, old.size);
        file->is_edited = old.is_edited;
    }
}
