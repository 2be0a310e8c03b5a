/* Shared by the files that make fixes. */
#ifndef CHECK_EDITING_H
#define CHECK_EDITING_H

#include "base/scan.h"
#include "fix.h"

typedef struct edit {
    source *file;
    size_t from, to;
    const char *text;
    size_t order; /* among insertions at one place */
} edit;

typedef LIST(edit) edit_list;

static inline void replace(edit_list *edits, source *file, size_t from, size_t to,
                           const char *text) {
    APPEND(*edits, (edit){file, from, to, text, edits->count});
}
static inline void insert(edit_list *edits, source *file, size_t at, const char *text) {
    replace(edits, file, at, at, text);
}

/* Each adds edits and returns NULL, or else returns the obstacle. */
const char *fix_store(const finding *f, edit_list *edits);
const char *fix_late_init(const finding *f, edit_list *edits);

/* Splits the statements that leave no room for a root. Returns how many findings that was for. */
size_t split_statements(const finding_list *findings, edit_list *edits);

/* Takes all the findings, so that variables can share a TN_ROOTS. Returns how many it rooted. */
size_t fix_roots(const program *p, const finding_list *findings, edit_list *edits);

/* context.c */
/* An expression for the `tn_thread` that is good just before `n`, or NULL. */
const char *thread_before(const function *f, const node *n);
extern const char no_thread[];
/* Whether `n` is a whole statement, and not a part of an expression or of a loop's head. */
bool is_statement(const node *n);
bool has_own_text(const node *statement, const node *previous);
bool can_have_braces(const node *n);
/* What goes between two statements here: a line end with indentation, or else a space. */
const char *separator_before(const node *statement);
/* Adds braces if `before` is not in a block. */
void insert_statement(edit_list *edits, const node *before, const char *text);
/* Whether the text at `at` is the word `word`. */
bool has_word(position at, const char *word);

#endif
