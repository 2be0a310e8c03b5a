/* Between values and text: UTF-8, numerals, the reader and the printer. */
#ifndef SCHEME_TEXT_H
#define SCHEME_TEXT_H

#include <stdio.h>

#include "machine.h"

/* UTF-8 text outside the heap. Owners keep it static, so that a failure's longjmp leaks nothing. */
typedef struct text_buffer {
    char *bytes; /* ends in a zero */
    size_t size, capacity;
} text_buffer;

void text_clear(text_buffer *text);
void text_add(text_buffer *text, uint32_t code_point);
/* Characters `start` to `end` of a string, in a buffer that the next call reuses. */
const text_buffer *string_to_text(value source, size_t start, size_t end);

INLINE bool is_code_point(uintmax_t n) { return n < 0xd800 || (n > 0xdfff && n <= 0x10ffff); }
void put_code_point(FILE *file, uint32_t code_point);
/* Decodes the character at `*bytes` and steps past it. A malformed one gives MALFORMED. */
int32_t decode_utf8(const char **bytes, const char *end);
enum { MALFORMED = -2, NOTHING_PEEKED = -3, REPLACEMENT_CHARACTER = 0xfffd };

/* These may collect, so the bytes must not lie in the heap. */
value string_from_utf8(const char *bytes, size_t size);
value string_from_text(const char *text);

/* A source of characters. For text in memory, `file` comes from fmemopen. */
typedef struct input {
    FILE *file;
    const char *name; /* for messages */
    long line;
    int32_t peeked;
    bool at_start;   /* a byte-order mark here is skipped */
    bool fold_case;  /* set by #!fold-case */
    bool is_program; /* lists remember their line, in a `source_pair` */
} input;

INLINE input input_from(FILE *file, const char *name) {
    return (input){file, name, 1, NOTHING_PEEKED, true, false, false};
}
/* These give a code point or EOF, and fail on malformed text. */
int32_t peek_character(input *source);
int32_t next_character(input *source);
/* As `next_character`, but CR LF and CR are each one line feed. */
int32_t next_in_line(input *source);
FAILS __attribute__((format(printf, 3, 4))) void fail_reading(const input *source, long line,
                                                              const char *format, ...);

enum { NESTING_LIMIT = 1000 };
/* The next datum, or END_OF_FILE. May collect. Fails with FAILURE_READ. */
value read_datum(input *source);
/* A list of all the data in `size` bytes outside the heap. */
value read_all(const char *bytes, size_t size, const char *name, bool is_program);

extern const struct character_name {
    const char *name;
    uint32_t code_point;
    char escape; /* after a backslash in a string, or 0 */
} character_names[];

typedef enum style { STYLE_DISPLAY, STYLE_WRITE, STYLE_WRITE_SHARED, STYLE_WRITE_SIMPLE } style;
/* Never collects. */
void print(FILE *file, value datum, style how);

typedef struct numeral {
    enum { NOT_A_NUMBER, EXACT_NUMBER, INEXACT_NUMBER, UNSUPPORTED_NUMBER } kind;
    intptr_t exact;
    double inexact;
    const char *problem; /* why it is unsupported */
} numeral;

numeral parse_numeral(const char *text, int radix);
/* The value of an exact or inexact numeral. May collect. */
value numeral_value(numeral parsed);
enum { NUMERAL_SIZE = 72 };
void format_number(char text[NUMERAL_SIZE], value number, int radix);

#define NO_BIGNUMS "integer overflow (bignums are not supported)"
#define NO_RATIONALS "rationals are not supported"
#define NO_COMPLEX "complex numbers are not supported"

#endif
