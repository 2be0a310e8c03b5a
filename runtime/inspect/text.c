/* Formatting into growing buffers, and onto stderr. */
#include "runtime/inspect/text.h"
#include "runtime/os/files.h"
#include <errno.h>
#include <inttypes.h>
#include <string.h>

#define LONGEST_LINE 2048

void tn_text_add(tn_text *text, const char *bytes, size_t size) {
    char *end = tn_array_extend(&text->bytes, 1, size);
    if (end)
        memcpy(end, bytes, size);
    else
        text->failed = true;
}

void tn_text_format(tn_text *text, const char *format, ...) {
    char piece[LONGEST_LINE];
    va_list arguments;
    va_start(arguments, format);
    size_t size = (size_t)vsnprintf(piece, sizeof piece, format, arguments);
    va_end(arguments);
    if (size < sizeof piece)
        tn_text_add(text, piece, size);
    else
        text->failed = true;
}

/* The length of the well-formed UTF-8 sequence of several bytes at `bytes`, or 0. */
static size_t sequence_length(const unsigned char *bytes) {
    static const uint32_t least[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};
    if (bytes[0] < 0xc0 || bytes[0] >= 0xf8) return 0;
    size_t length = bytes[0] >= 0xf0 ? 4 : bytes[0] >= 0xe0 ? 3 : 2;
    uint32_t code = bytes[0] & 0x7fU >> length;
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80) return 0;
        code = code << 6 | (bytes[i] & 0x3f);
    }
    bool surrogate = code >= 0xd800 && code <= 0xdfff;
    return code >= least[length] && code <= 0x10ffff && !surrogate ? length : 0;
}

void tn_text_json_string(tn_text *text, const char *string) {
    tn_text_add(text, "\"", 1);
    while (*string) {
        unsigned char byte = (unsigned char)*string;
        size_t length = byte < 0x80 ? 1 : sequence_length((const unsigned char *)string);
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

void tn_say(const char *format, ...) {
    char line[LONGEST_LINE] = "tenure: ";
    size_t size = strlen(line);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(line + size, sizeof line - size, format, arguments);
    va_end(arguments);
    size = strlen(line);
    line[size++] = '\n';
    tn_os_print(line, size);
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
