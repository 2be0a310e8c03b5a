/* UTF-8, and reading characters from a file. */
#include "text.h"

#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "objects.h"

enum { BYTE_ORDER_MARK = 0xfeff };

static size_t encode_utf8(char bytes[4], uint32_t code_point) {
    size_t size = code_point < 0x80 ? 1 : code_point < 0x800 ? 2 : code_point < 0x10000 ? 3 : 4;
    for (size_t i = size - 1; i > 0; i--, code_point >>= 6)
        bytes[i] = (char)(0x80 | (code_point & 0x3f));
    bytes[0] = (char)(size == 1 ? code_point : 0xff00 >> size | code_point);
    return size;
}

static size_t sequence_size(uint8_t first) {
    return first < 0xc0 ? 1 : first < 0xe0 ? 2 : first < 0xf0 ? 3 : 4;
}

int32_t decode_utf8(const char **bytes, const char *end) {
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    uint8_t first = (uint8_t)*(*bytes)++;
    size_t size = sequence_size(first);
    if (size == 1 || first >= 0xf8) return first < 0x80 ? first : MALFORMED;
    uint32_t code_point = first & 0x7f >> size;
    for (size_t i = 1; i < size; i++) {
        if (*bytes == end || (**bytes & 0xc0) != 0x80) return MALFORMED;
        code_point = code_point << 6 | (*(*bytes)++ & 0x3f);
    }
    return code_point >= smallest[size] && is_code_point(code_point) ? (int32_t)code_point
                                                                     : MALFORMED;
}

void put_code_point(FILE *file, uint32_t code_point) {
    char bytes[4];
    size_t size = encode_utf8(bytes, code_point);
    for (size_t i = 0; i < size; i++) putc_unlocked(bytes[i], file);
}

static void make_room(text_buffer *text) {
    if (text->size + 5 <= text->capacity) return;
    size_t capacity = 2 * text->capacity + 64;
    text->bytes = allocated(realloc(text->bytes, capacity));
    text->capacity = capacity;
}

void text_clear(text_buffer *text) {
    text->size = 0;
    make_room(text);
    text->bytes[0] = '\0';
}

void text_add(text_buffer *text, uint32_t code_point) {
    make_room(text);
    text->size += encode_utf8(text->bytes + text->size, code_point);
    text->bytes[text->size] = '\0';
}

const text_buffer *string_to_text(value source, size_t start, size_t end) {
    static text_buffer text;
    text_clear(&text);
    for (size_t i = start; i < end; i++) text_add(&text, characters_of(source)[i]);
    return &text;
}

value string_from_utf8(const char *bytes, size_t size) {
    const char *end = bytes + size;
    size_t length = 0;
    for (const char *next = bytes; next < end; length++) decode_utf8(&next, end);
    value made = make_sequence(&string_layout, length);
    for (size_t i = 0; i < length; i++) {
        int32_t decoded = decode_utf8(&bytes, end);
        characters_of(made)[i] = decoded == MALFORMED ? REPLACEMENT_CHARACTER : decoded;
    }
    return made;
}

value string_from_text(const char *text) { return string_from_utf8(text, strlen(text)); }

void fail_reading(const input *source, long line, const char *format, ...) {
    char problem[256];
    va_list details;
    va_start(details, format);
    vsnprintf(problem, sizeof problem, format, details);
    va_end(details);
    fail_as(FAILURE_READ, 0, "%s:%ld: %s", source->name, line, problem);
}

static int32_t fetch_character(input *source) {
    int first = getc_unlocked(source->file);
    if (first == EOF && ferror(source->file))
        fail_as(FAILURE_FILE, 0, "cannot read %s: %s", source->name, strerror(errno));
    if (first < 0x80) return first;

    char bytes[4] = {(char)first};
    const char *next = bytes;
    size_t size = 1 + fread(bytes + 1, 1, sequence_size(first) - 1, source->file);
    int32_t decoded = decode_utf8(&next, bytes + size);
    if (decoded == MALFORMED)
        fail_reading(source, source->line, "the text is not UTF-8%s; save it as UTF-8",
                     source->at_start && first >= 0xfe ? " but UTF-16 or UTF-32" : "");
    return decoded;
}

int32_t peek_character(input *source) {
    if (source->peeked == NOTHING_PEEKED) {
        int32_t fetched = fetch_character(source);
        if (source->at_start && fetched == BYTE_ORDER_MARK) fetched = fetch_character(source);
        source->at_start = false;
        source->peeked = fetched;
    }
    return source->peeked;
}

int32_t next_character(input *source) {
    int32_t next = peek_character(source);
    source->peeked = NOTHING_PEEKED;
    source->line += next == '\n';
    return next;
}

int32_t next_in_line(input *source) {
    int32_t next = next_character(source);
    if (next != '\r') return next;
    if (peek_character(source) == '\n') return next_character(source);
    source->line++;
    return '\n';
}
