/* `write` and `display`. The printer keeps its own stack, so depth is no danger, and it allocates
 * nothing in the heap, so addresses identify objects for as long as it runs. */
#include <string.h>
#include <wctype.h>

#include "scratch.h"
#include "text.h"

/* What is known of a pair or vector. A state of FIRST_LABEL + n means it was printed as #n=. */
enum { UNSEEN, OPEN, FINISHED, NEEDS_LABEL, FIRST_LABEL };

static value_table states;
static value_stack pending; /* pairs of an object and the index of its next child */

static bool is_compound(value v) { return is_pair(v) || is_vector(v); }
static size_t child_count(value v) { return is_pair(v) ? 2 : length_of(v); }
static value child(value v, size_t i) { return !is_pair(v) ? items_of(v)[i] : i ? cdr(v) : car(v); }

static void resume_later(value parent, size_t index) {
    stack_push(&pending, parent);
    stack_push(&pending, index);
}

static void discover(value v, bool label_all_sharing) {
    if (!is_compound(v)) return;
    uintptr_t *state = table_at(&states, v);
    if (*state == UNSEEN) {
        *state = OPEN;
        resume_later(v, 0);
    } else if (*state == OPEN || label_all_sharing) {
        *state = NEEDS_LABEL;
    }
}

static void find_labels(value datum, bool label_all_sharing) {
    for (discover(datum, label_all_sharing); pending.count;) {
        size_t index = stack_pop(&pending);
        value parent = stack_pop(&pending);
        if (index < child_count(parent)) {
            resume_later(parent, index + 1);
            discover(child(parent, index), label_all_sharing);
        } else if (*table_at(&states, parent) == OPEN) {
            *table_at(&states, parent) = FINISHED;
        }
    }
}

static bool has_label(value v) { return states.count && *table_at(&states, v) >= NEEDS_LABEL; }

static void write_escaped(FILE *file, uint32_t c, char quote) {
    if (c == (uint32_t)quote || c == '\\') return (void)fprintf(file, "\\%c", (char)c);
    if (c >= ' ' && c != 127) return put_code_point(file, c);
    for (const struct character_name *known = character_names; known->name; known++)
        if (known->code_point == c && known->escape)
            return (void)fprintf(file, "\\%c", known->escape);
    fprintf(file, "\\x%x;", c);
}

static void write_character(FILE *file, uint32_t c) {
    fputs("#\\", file);
    for (const struct character_name *known = character_names; known->name; known++)
        if (known->code_point == c) return (void)fputs(known->name, file);
    if (iswgraph(c))
        put_code_point(file, c);
    else
        fprintf(file, "x%x", c);
}

static bool needs_bars(const char *name, const char *end) {
    if (name == end || *name == '#' || strcmp(name, ".") == 0) return true;
    if (parse_numeral(name, 10).kind != NOT_A_NUMBER) return true;
    while (name < end) {
        int32_t c = decode_utf8(&name, end);
        if (c < 128 ? c <= ' ' || c == 127 || strchr("()[]{}\"';`,|\\", c) : !iswalpha(c))
            return true;
    }
    return false;
}

static void print_symbol(FILE *file, value v, style how) {
    const char *name = name_of(v), *end = name + length_of(v) - 1;
    if (how == STYLE_DISPLAY || !needs_bars(name, end))
        return (void)fwrite(name, 1, end - name, file);
    fputc('|', file);
    while (name < end) write_escaped(file, decode_utf8(&name, end), '|');
    fputc('|', file);
}

static void print_string(FILE *file, value v, style how) {
    if (how == STYLE_DISPLAY) {
        for (size_t i = 0; i < length_of(v); i++) put_code_point(file, characters_of(v)[i]);
        return;
    }
    fputc('"', file);
    for (size_t i = 0; i < length_of(v); i++) write_escaped(file, characters_of(v)[i], '"');
    fputc('"', file);
}

static void print_atom(FILE *file, value v, style how) {
    static const char *const constants[] = {"#f",     "#t",          "()", "#<unspecified>",
                                            "#<eof>", "#<undefined>"};
    if (is_fixnum(v) || is_flonum(v)) {
        char text[NUMERAL_SIZE];
        format_number(text, v, 10);
        fputs(text, file);
    } else if (is_character(v)) {
        (how == STYLE_DISPLAY ? put_code_point : write_character)(file, as_code_point(v));
    } else if (tag_of(v) == TAG_CONSTANT) {
        fputs(constants[v >> 8], file);
    } else if (is_procedure(v)) {
        fprintf(file, "#<procedure %s>", start_of(v)->name);
    } else if (is_symbol(v)) {
        print_symbol(file, v, how);
    } else if (is_string(v)) {
        print_string(file, v, how);
    } else if (is_bytevector(v)) {
        fputs("#u8(", file);
        for (size_t i = 0; i < length_of(v); i++) fprintf(file, i ? " %u" : "%u", bytes_of(v)[i]);
        fputc(')', file);
    } else if (type_of(v) == TYPE_RECORD) {
        record *descriptor = (record *)((record *)v)->descriptor;
        fprintf(file, "#<%s>",
                (value)descriptor == FALSE ? "record-type" : name_of(descriptor->fields[0]));
    } else {
        fprintf(file, "#<%s>", tn_layout_of((void *)v)->name);
    }
}

/* Prints an atom, or the opening of a pair or vector. */
static void begin_datum(FILE *file, value v, style how, size_t *label_count) {
    if (!is_compound(v)) return print_atom(file, v, how);
    if (has_label(v)) {
        uintptr_t *state = table_at(&states, v);
        if (*state >= FIRST_LABEL) return (void)fprintf(file, "#%zu#", *state - FIRST_LABEL);
        fprintf(file, "#%zu=", *label_count);
        *state = FIRST_LABEL + (*label_count)++;
    }
    fputs(is_pair(v) ? "(" : "#(", file);
    resume_later(v, 0);
}

void print(FILE *file, value datum, style how) {
    size_t label_count = 0;
    pending.count = 0;
    table_clear(&states);
    if (how != STYLE_WRITE_SIMPLE) find_labels(datum, how == STYLE_WRITE_SHARED);
    for (begin_datum(file, datum, how, &label_count); pending.count;) {
        size_t index = stack_pop(&pending);
        value parent = stack_pop(&pending);
        bool at_tail = is_pair(parent) && index == 1;
        if (index == child_count(parent) || (at_tail && cdr(parent) == NIL)) {
            fputc(')', file);
        } else if (at_tail && is_pair(cdr(parent)) && !has_label(cdr(parent))) {
            fputc(' ', file);
            resume_later(cdr(parent), 0);
        } else {
            if (index > 0) fputs(at_tail ? " . " : " ", file);
            resume_later(parent, index + 1);
            begin_datum(file, child(parent, index), how, &label_count);
        }
    }
}
