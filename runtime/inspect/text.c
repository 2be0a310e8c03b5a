/* Formatting into growing buffers, and onto stderr. */
#include "runtime/inspect/text.h"
#include "runtime/os/files.h"
#include <errno.h>
#include <inttypes.h>
#include <string.h>

void tn_text_add(tn_text *text, const char *bytes, size_t size) {
    char *end = tn_array_extend(&text->bytes, 1, size);
    if (end)
        memcpy(end, bytes, size);
    else
        text->failed = true;
}

void tn_text_append(tn_text *text, const tn_text *more) {
    if (more->bytes.count) tn_text_add(text, more->bytes.items, more->bytes.count);
    text->failed |= more->failed;
}

void tn_text_format(tn_text *text, const char *format, ...) {
    char piece[TN_LONGEST_LINE];
    va_list arguments;
    va_start(arguments, format);
    size_t size = (size_t)vsnprintf(piece, sizeof piece, format, arguments);
    va_end(arguments);
    if (size < sizeof piece)
        tn_text_add(text, piece, size);
    else
        text->failed = true;
}

void tn_text_json_string(tn_text *text, const char *string) {
    tn_text_add(text, "\"", 1);
    while (*string) {
        unsigned char byte = (unsigned char)*string;
        size_t length = tn_utf8_length(string);
        if (!length || byte < ' ' || byte == '"' || byte == '\\')
            tn_text_format(text, "\\u%04x", length ? byte : 0xfffd);
        else
            tn_text_add(text, string, length);
        string += tn_max(length, 1);
    }
    tn_text_add(text, "\"", 1);
}

bool tn_text_flush(tn_text *text, int file) {
    size_t size = text->bytes.count;
    text->bytes.count = 0;
    if (text->failed) errno = ENOMEM;
    return !text->failed && tn_file_write(file, text->bytes.items, size);
}

void tn_text_print(tn_text *text) {
    tn_os_print(text->bytes.items, text->bytes.count);
    tn_array_free(&text->bytes);
}

tn_phrase tn_thousandths_phrase(uint64_t thousandths) {
    return tn_phrase_of("%" PRIu64 ".%03" PRIu64, thousandths / 1000, thousandths % 1000);
}

tn_phrase tn_time_phrase(uint64_t nanoseconds) {
    bool in_seconds = nanoseconds >= 1000000000;
    return tn_phrase_of("%s %s",
                        tn_thousandths_phrase(nanoseconds / (in_seconds ? 1000000 : 1000)).text,
                        in_seconds ? "s" : "ms");
}

tn_phrase tn_share_phrase(uint64_t part, uint64_t whole) {
    uint64_t tenths = whole ? (uint64_t)((double)part * 1000 / (double)whole + 0.5) : 0;
    return tn_phrase_of("%" PRIu64 ".%" PRIu64 "%%", tenths / 10, tenths % 10);
}
