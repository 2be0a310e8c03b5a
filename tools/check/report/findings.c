/* Collects findings, applies the comments that silence them, and prints them as a compiler does. */
#include "findings.h"

#include <stdlib.h>

#include "base/scan.h"

const struct rule_text rule_texts[RULE_COUNT] = {
    [MISSING_ROOT] = {"missing-root", "A reference is used after a call that may collect, during "
                                      "which it was not in a root."},
    [MISSING_BARRIER] = {"missing-barrier", "A store into a slot does not go through the barrier."},
    [LATE_INIT] = {"late-init", "TN_INIT is used after a call that may collect."},
    [MISSING_FIELD] = {"missing-field", "A layout leaves out a field that holds a reference."},
    [UNREGISTERED_GLOBAL] = {"unregistered-global",
                             "A global that is not a root keeps a reference."},
    [SKIPPED_SCOPE] = {"skipped-scope", "A jump skips the set-up or clean-up of a frame of roots."},
};

finding *add_finding(finding_list *all, rule broken, position at, const char *message) {
    finding *made = NEW(finding, .rule = broken, .at = at, .message = message);
    if (at.file) APPEND(*all, made);
    return made;
}

void add_note(finding *f, position at, const char *message) {
    if (at.file) APPEND(f->notes, (note){at, message});
}

/* Whether the text from `at` to `end` has "tenure-check: ignore", alone or followed by a list in
 * parentheses that names the rule. */
static bool asks_to_ignore(const char *text, size_t at, size_t end, rule broken) {
    static const char marker[] = "tenure-check: ignore";
    const char *found = memmem(text + at, end - at, marker, strlen(marker));
    if (!found) return false;
    found += strlen(marker);
    if (*found != '(') return !is_word_character(*found);
    const char *name = rule_texts[broken].name;
    return memmem(found, strcspn(found, ")\n"), name, strlen(name)) != NULL;
}

/* The comment is on the line itself, or ends the line above and has no code before it. */
static bool is_silenced_at(position at, rule broken) {
    if (!at.file) return false;
    const char *text = at.file->text;
    size_t own = line_start(at);
    if (asks_to_ignore(text, own, line_end(at), broken)) return true;
    for (position above = at; line_of(above) > 1;) {
        above.offset = (unsigned)line_start((position){at.file, (unsigned)line_start(above) - 1});
        const char *first = text + above.offset + strspn(text + above.offset, " \t");
        if (starts_with(first, "/*") || starts_with(first, "//"))
            return skip_blank(text, above.offset) >= own &&
                   asks_to_ignore(text, above.offset, own, broken);
        if (*first != '*') break;
    }
    return false;
}

static int compare_findings(const void *left, const void *right) {
    const finding *a = *(finding *const *)left, *b = *(finding *const *)right;
    if (a->at.file != b->at.file) return strcmp(a->at.file->name, b->at.file->name);
    if (a->at.offset != b->at.offset) return a->at.offset < b->at.offset ? -1 : 1;
    return a->rule != b->rule ? (int)a->rule - (int)b->rule : strcmp(a->message, b->message);
}

void settle_findings(finding_list *all) {
    if (all->count) qsort(all->at, all->count, sizeof *all->at, compare_findings);
    size_t kept = 0;
    FOR_EACH (f, *all) {
        if (kept && compare_findings(&all->at[kept - 1], &f) == 0) {
            all->at[kept - 1]->is_fresh &= f->is_fresh;
            all->at[kept - 1]->is_derived |= f->is_derived;
            continue;
        }
        f->is_silenced =
            is_silenced_at(f->at, f->rule) || is_silenced_at(f->also_silenced_at, f->rule);
        all->at[kept++] = f;
    }
    all->count = kept;
}

static void print_line(FILE *out, position at, const char *severity, const char *message) {
    size_t start = line_start(at);
    fprintf(out, "%s:%u:%zu: %s: %s\n", printable(at.file->name), line_of(at),
            (at.offset > start ? at.offset - start : 0) + 1, severity, printable(message));
}

void print_findings(FILE *out, const finding_list *all) {
    FOR_EACH (f, *all) {
        if (f->is_silenced) continue;
        print_line(out, f->at, "warning", format("%s [%s]", f->message, rule_texts[f->rule].name));
        FOR_EACH (each, f->notes) print_line(out, each.at, "note", each.message);
        if (f->obstacle) print_line(out, f->at, "note", format("not fixed: %s", f->obstacle));
    }
}
