/* Characters, the order of strings, and conversions between strings, symbols and UTF-8. */
#include <string.h>
#include <wctype.h>

#include "primitive.h"
#include "runtime/text.h"

const char *text_argument(value v) {
    const text_buffer *text = string_to_text(v, 0, checked_length(v, TYPE_STRING, machine.who));
    require(v, strlen(text->bytes) == text->size, "a string with no null character");
    return text->bytes;
}

typedef wint_t (*case_mapping)(wint_t c) TN_NO_COLLECT;
static wint_t unchanged(wint_t c) { return c; }
static wint_t fold_case(wint_t c) { return towlower(towupper(c)); }

INLINE order compare_characters(value a, value b, const char *who, case_mapping map) {
    wint_t x = map(checked_code_point(a, who)), y = map(checked_code_point(b, who));
    return ORDER_OF(x, y);
}

INLINE order compare_strings(value a, value b, const char *who, case_mapping map) {
    size_t a_length = checked_length(a, TYPE_STRING, who);
    size_t b_length = checked_length(b, TYPE_STRING, who);
    for (size_t i = 0; i < a_length && i < b_length; i++) {
        wint_t x = map(characters_of(a)[i]), y = map(characters_of(b)[i]);
        if (x != y) return ORDER_OF(x, y);
    }
    return ORDER_OF(a_length, b_length);
}

#define CHARACTER_ORDER(a, b, who) compare_characters(a, b, who, unchanged)
#define FOLDED_CHARACTER_ORDER(a, b, who) compare_characters(a, b, who, fold_case)
#define STRING_ORDER(a, b, who) compare_strings(a, b, who, unchanged)
#define FOLDED_STRING_ORDER(a, b, who) compare_strings(a, b, who, fold_case)
COMPARISONS(char, "char", "?", CHARACTER_ORDER)
COMPARISONS(char_ci, "char-ci", "?", FOLDED_CHARACTER_ORDER)
COMPARISONS(string, "string", "?", STRING_ORDER)
COMPARISONS(string_ci, "string-ci", "?", FOLDED_STRING_ORDER)

#define CHARACTER_FUNCTION(id, name, result, function)              \
    PRIMITIVE(id, name, 1, 1, NO_ALLOCATION) {                      \
        return result(function(checked_code_point(args[0], name))); \
    }
CHARACTER_FUNCTION(is_alphabetic, "char-alphabetic?", boolean, iswalpha)
CHARACTER_FUNCTION(is_numeric, "char-numeric?", boolean, iswdigit)
CHARACTER_FUNCTION(is_whitespace, "char-whitespace?", boolean, iswspace)
CHARACTER_FUNCTION(is_upper_case, "char-upper-case?", boolean, iswupper)
CHARACTER_FUNCTION(is_lower_case, "char-lower-case?", boolean, iswlower)
CHARACTER_FUNCTION(upcase, "char-upcase", character, towupper)
CHARACTER_FUNCTION(downcase, "char-downcase", character, towlower)
CHARACTER_FUNCTION(foldcase, "char-foldcase", character, fold_case)

PRIMITIVE(integer_to_character, "integer->char", 1, 1, NO_ALLOCATION) {
    require(args[0], is_code_point(size_argument(args[0])), "a Unicode scalar value");
    return character(as_integer(args[0]));
}

PRIMITIVE(string_to_symbol, "string->symbol", 1, 1, ALLOCATES) {
    size_t length = checked_length(args[0], TYPE_STRING, machine.who);
    const text_buffer *text = string_to_text(args[0], 0, length);
    return intern(text->bytes, text->size);
}

/* Decodes in place, from bytes `part` of the tail of the rooted `*source`, which may move. */
static value decode_object(const value *source, range part) {
    size_t offset = tn_layout_of((void *)*source)->size, length = 0;
    const char *bytes = (const char *)*source + offset;
    for (const char *next = bytes + part.start; next < bytes + part.end; length++)
        require(*source, decode_utf8(&next, bytes + part.end) != MALFORMED, "UTF-8");
    value made = make_sequence(&string_layout, length);
    bytes = (const char *)*source + offset;
    const char *next = bytes + part.start;
    for (size_t i = 0; i < length; i++)
        characters_of(made)[i] = decode_utf8(&next, bytes + part.end);
    return made;
}

PRIMITIVE(symbol_to_string, "symbol->string", 1, 1, ALLOCATES) {
    require(args[0], is_symbol(args[0]), "a symbol");
    return decode_object(&args[0], (range){0, length_of(args[0]) - 1});
}

PRIMITIVE(utf8_to_string, "utf8->string", 1, 3, ALLOCATES) {
    return decode_object(&args[0], range_arguments(args[0], TYPE_BYTEVECTOR, args, count, 1));
}

PRIMITIVE(string_to_utf8, "string->utf8", 1, 3, ALLOCATES) {
    range part = range_arguments(args[0], TYPE_STRING, args, count, 1);
    const text_buffer *text = string_to_text(args[0], part.start, part.end);
    value made = make_sequence(&bytevector_layout, text->size);
    memcpy(bytes_of(made), text->bytes, text->size);
    return made;
}
