/* The reader, for programs and for `read`. It recurses, to NESTING_LIMIT at most. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <wctype.h>

#include "objects.h"
#include "scratch.h"
#include "text.h"

/* Tokens that are not data. */
#define CLOSE CONSTANT(100)
#define DOT CONSTANT(101)
#define COMMENT CONSTANT(102)

const struct character_name character_names[] = {
    {"alarm", 7, 'a'},    {"backspace", 8, 'b'}, {"delete", 127, 0},  {"escape", 27, 0},
    {"newline", 10, 'n'}, {"null", 0, 0},        {"return", 13, 'r'}, {"space", 32, 0},
    {"tab", 9, 't'},      {NULL, 0, 0}};

typedef struct reader {
    input *source;
    value labels; /* a root: a list of (number . datum), where the datum is UNDEFINED until read */
    bool has_placeholders;
    bool at_defined_value; /* the next item is the last one of a top-level (define name ...) */
} reader;

static text_buffer token;

#define reject(r, ...) fail_reading((r)->source, (r)->source->line, __VA_ARGS__)

static value read_item(reader *r, int depth);

static bool is_blank(int32_t c) {
    return c != EOF && (iswspace(c) || c == 0xa0 || c == 0x202f || c == 0xfeff);
}

static bool is_delimiter(int32_t c) {
    return c == EOF || is_blank(c) || (c > 0 && c < 128 && strchr("()\";|", c));
}

static bool skip(reader *r, int32_t wanted) {
    return peek_character(r->source) == wanted && next_character(r->source);
}

static void read_token(reader *r, int32_t first) {
    text_clear(&token);
    text_add(&token, first);
    while (!is_delimiter(peek_character(r->source))) {
        int32_t c = next_character(r->source);
        text_add(&token, r->source->fold_case ? towlower(c) : (uint32_t)c);
    }
}

static bool token_is(const char *text) { return strcasecmp(token.bytes, text) == 0; }

static value read_required(reader *r, int depth) {
    value item = read_item(r, depth);
    if (item == END_OF_FILE) reject(r, "the text ends where a datum should be");
    if (item == CLOSE || item == DOT) reject(r, "unexpected '%c'", item == DOT ? '.' : ')');
    return item;
}

static uint32_t parse_code_point(reader *r, const char *hex) {
    char *end;
    unsigned long code_point = strtoul(hex, &end, 16);
    if (!isxdigit((uint8_t)*hex) || *end || !is_code_point(code_point))
        reject(r, "not a character's code: x%s", hex);
    return code_point;
}

static void read_escape(reader *r) {
    int32_t c = next_in_line(r->source);
    if (c == '"' || c == '\\' || c == '|') return text_add(&token, c);
    for (const struct character_name *known = character_names; known->name; known++)
        if (known->escape && known->escape == c) return text_add(&token, known->code_point);
    if (c == 'x' || c == 'X') {
        char hex[16] = "";
        for (size_t i = 0; (c = next_character(r->source)) != ';'; hex[i++] = (char)c)
            if (i == sizeof hex - 1 || c <= 0 || c > 127 || !isxdigit(c))
                reject(r, "a \\x escape must be hex digits and a semicolon");
        return text_add(&token, parse_code_point(r, hex));
    }
    while (c == ' ' || c == '\t') c = next_in_line(r->source);
    if (c != '\n') reject(r, "unknown escape after a backslash");
    while (skip(r, ' ') || skip(r, '\t')) continue;
}

static void read_quoted_text(reader *r, int32_t quote) {
    long line = r->source->line;
    text_clear(&token);
    for (int32_t c; (c = next_in_line(r->source)) != quote;) {
        if (c == EOF) fail_reading(r->source, line, "this %c is never closed", quote);
        if (c == '\\')
            read_escape(r);
        else
            text_add(&token, c);
    }
}

static value read_character(reader *r) {
    int32_t first = next_in_line(r->source);
    if (first == EOF) reject(r, "the text ends where a character should be");
    if (is_delimiter(first) || is_delimiter(peek_character(r->source))) return character(first);
    read_token(r, first);
    for (const struct character_name *known = character_names; known->name; known++)
        if (token_is(known->name)) return character(known->code_point);
    if (first != 'x') reject(r, "unknown character name: #\\%s", token.bytes);
    return character(parse_code_point(r, token.bytes + 1));
}

static value make_source_pair(value first, long line) {
    TN_ROOTS(mutator, first);
    source_pair *made = allocated(tn_new(mutator, &source_pair_layout));
    TN_INIT(made, car, first);
    made->line = line;
    return tag_pair(made);
}

static value read_list(reader *r, int depth, bool may_be_dotted) {
    long line = r->source->line;
    list_builder list = EMPTY_LIST_BUILDER;
    TN_ROOTS(mutator, list.head, list.last);
    for (size_t count = 0;; count++) {
        r->at_defined_value =
            r->source->is_program && depth == 0 && count == 2 && is_symbol(car(list.head)) &&
            !strcmp(name_of(car(list.head)), "define") && is_symbol(car(list.last));
        value item = read_item(r, depth + 1);
        if (item == END_OF_FILE) fail_reading(r->source, line, "this ( is never closed");
        if (item == CLOSE) return list_finish(&list, NIL);
        if (item == DOT) break;
        if (list.head == NIL && r->source->is_program)
            list.head = list.last = make_source_pair(item, line);
        else
            list_add(&list, item);
    }
    if (list.head == NIL || !may_be_dotted) reject(r, "unexpected '.'");
    list_finish(&list, read_required(r, depth + 1));
    if (read_item(r, depth + 1) != CLOSE) reject(r, "one datum and a ')' must follow a '.'");
    return list.head;
}

static value read_bytevector(reader *r, int depth) {
    value list = read_list(r, depth, false);
    TN_ROOTS(mutator, list);
    value made = make_sequence(&bytevector_layout, list_length(list));
    for (size_t i = 0; list != NIL; list = cdr(list)) {
        if (!is_fixnum(car(list)) || car(list) > fixnum(255))
            reject(r, "a bytevector holds only integers from 0 to 255");
        bytes_of(made)[i++] = (uint8_t)as_integer(car(list));
    }
    return made;
}

static value read_abbreviation(reader *r, int depth, const char *keyword) {
    value operands = cons(read_required(r, depth + 1), NIL);
    TN_ROOTS(mutator, operands);
    value head = intern(keyword, strlen(keyword));
    return cons(head, operands);
}

/* A reference to a label whose datum is still being read is a placeholder: the label's own pair,
 * tagged as a procedure, which no datum can be. */
static value read_label(reader *r, int depth) {
    intptr_t number = 0;
    int32_t c;
    while ((c = next_character(r->source)) >= '0' && c <= '9' && number < INT32_MAX)
        number = 10 * number + c - '0';
    if (c == '#') {
        for (value rest = r->labels; rest != NIL; rest = cdr(rest)) {
            if (car(car(rest)) != fixnum(number)) continue;
            if (cdr(car(rest)) != UNDEFINED) return cdr(car(rest));
            r->has_placeholders = true;
            return tag_procedure(as_pair(car(rest)));
        }
        reject(r, "the label #%ld# is not defined", number);
    }
    if (c != '=') reject(r, "a datum label must end in '=' or '#'");

    value label = cons(fixnum(number), UNDEFINED);
    TN_ROOTS(mutator, label);
    r->labels = cons(label, r->labels);
    value datum = read_required(r, depth + 1);
    if (datum == tag_procedure(as_pair(label))) reject(r, "a label refers only to itself");
    TN_WRITE(mutator, as_pair(label), cdr, datum);
    return datum;
}

static void replace_placeholders(value datum) {
    static value_stack pending;
    static value_table seen;
    table_clear(&seen);
    pending.count = 0;
    for (stack_push(&pending, datum); pending.count;) {
        value next = stack_pop(&pending);
        if (!(is_pair(next) || is_vector(next)) || (*table_at(&seen, next))++) continue;
        value *slots = (value *)(next - tag_of(next));
        for (size_t i = 0; i < (is_pair(next) ? 2 : length_of(next)); i++) {
            while (is_procedure(slots[i]))
                TN_WRITE_AT(mutator, slots, i, ((pair *)as_closure(slots[i]))->cdr);
            stack_push(&pending, slots[i]);
        }
    }
}

static void skip_block_comment(reader *r) {
    long line = r->source->line;
    for (long open = 1; open > 0;) {
        int32_t c = next_in_line(r->source);
        if (c == EOF) fail_reading(r->source, line, "this #| is never closed");
        if (c == '|' && skip(r, '#')) open--;
        if (c == '#' && skip(r, '|')) open++;
    }
}

static value skip_line(reader *r) {
    for (int32_t c = 0; c != '\n' && c != EOF;) c = next_in_line(r->source);
    return COMMENT;
}

static value parse_atom(reader *r) {
    if (strlen(token.bytes) < token.size) reject(r, "a zero byte; is the text UTF-8?");
    numeral parsed = parse_numeral(token.bytes, 10);
    if (parsed.kind == UNSUPPORTED_NUMBER && r->at_defined_value) {
        /* Programs name such constants for cases that they never meet. */
        fprintf(stderr, "warning: %s:%ld: %s, so this variable is left unbound\n", r->source->name,
                r->source->line, parsed.problem);
        return UNDEFINED;
    }
    if (parsed.kind == UNSUPPORTED_NUMBER) reject(r, "%s: %s", parsed.problem, token.bytes);
    if (parsed.kind != NOT_A_NUMBER) return numeral_value(parsed);
    if (token.bytes[0] == '#') reject(r, "unknown syntax: %s", token.bytes);
    return token_is(".") ? DOT : intern(token.bytes, token.size);
}

static value read_after_hash(reader *r, int depth) {
    if (skip(r, '(')) return list_to_vector(read_list(r, depth, false));
    if (skip(r, '\\')) return read_character(r);
    if (skip(r, '|')) return skip_block_comment(r), COMMENT;
    if (skip(r, ';')) return read_required(r, depth + 1), COMMENT;
    if (peek_character(r->source) >= '0' && peek_character(r->source) <= '9')
        return read_label(r, depth);

    read_token(r, '#');
    if (token_is("#t") || token_is("#true")) return TRUE;
    if (token_is("#f") || token_is("#false")) return FALSE;
    if (token_is("#u8") && skip(r, '(')) return read_bytevector(r, depth);
    if (token_is("#!") || strncmp(token.bytes, "#!/", 3) == 0) return skip_line(r);
    if (!token_is("#!fold-case") && !token_is("#!no-fold-case")) return parse_atom(r);
    r->source->fold_case = token_is("#!fold-case");
    return COMMENT;
}

static value read_lexeme(reader *r, int depth) {
    int32_t c = next_in_line(r->source);
    switch (c) {
    case EOF:
        return END_OF_FILE;
    case ')':
        return CLOSE;
    case '(':
        return read_list(r, depth, true);
    case ';':
        return skip_line(r);
    case '#':
        return read_after_hash(r, depth);
    case '\'':
        return read_abbreviation(r, depth, "quote");
    case '`':
        return read_abbreviation(r, depth, "quasiquote");
    case ',':
        return read_abbreviation(r, depth, skip(r, '@') ? "unquote-splicing" : "unquote");
    case '"':
        return read_quoted_text(r, c), string_from_utf8(token.bytes, token.size);
    case '|':
        return read_quoted_text(r, c), intern(token.bytes, token.size);
    case '[':
    case ']':
    case '{':
    case '}':
        reject(r, "'%c' is reserved; use parentheses", c);
    default:
        if (is_blank(c)) return COMMENT;
        read_token(r, r->source->fold_case ? (int32_t)towlower(c) : c);
        return parse_atom(r);
    }
}

static value read_item(reader *r, int depth) {
    if (depth > NESTING_LIMIT) reject(r, "nested more than %d levels deep", NESTING_LIMIT);
    value item;
    do item = read_lexeme(r, depth);
    while (item == COMMENT);
    return item;
}

value read_datum(input *source) {
    reader r = {source, NIL, false, false};
    TN_ROOTS(mutator, r.labels);
    value datum = read_item(&r, 0);
    if (datum == CLOSE || datum == DOT) reject(&r, "unexpected '%c'", datum == DOT ? '.' : ')');
    if (r.has_placeholders) replace_placeholders(datum);
    return datum;
}

typedef struct whole_text {
    input source;
    value data;
} whole_text;

static void read_to_end(void *data) {
    whole_text *text = data;
    list_builder list = EMPTY_LIST_BUILDER;
    TN_ROOTS(mutator, list.head, list.last);
    for (value datum; (datum = read_datum(&text->source)) != END_OF_FILE;) {
        /* The line is for a datum that is not a list, and so cannot carry its own. */
        value added = make_source_pair(datum, text->source.line);
        list_finish(&list, added);
        list.last = added;
    }
    text->data = list_finish(&list, NIL);
}

value read_all(const char *bytes, size_t size, const char *name, bool is_program) {
    if (size == 0) return NIL;
    whole_text text = {input_from(allocated(fmemopen((void *)bytes, size, "r")), name), NIL};
    text.source.is_program = is_program;
    bool succeeded = attempt(read_to_end, &text);
    fclose(text.source.file);
    if (!succeeded) fail_again();
    return text.data;
}
