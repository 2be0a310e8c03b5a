/* Formatting lines, and making them safe to print. */
#include "runtime/os/messages.h"

#include "runtime/os/files.h"

#include <string.h>

static size_t decode(const char *text, uint32_t *code) {
    static const uint32_t least[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};
    const unsigned char *bytes = (const unsigned char *)text;
    *code = bytes[0];
    if (bytes[0] < 0x80) return 1;
    if (bytes[0] < 0xc0 || bytes[0] >= 0xf8) return 0;
    size_t length = bytes[0] >= 0xf0 ? 4 : bytes[0] >= 0xe0 ? 3 : 2;
    *code &= 0x7fU >> length;
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80) return 0;
        *code = *code << 6 | (bytes[i] & 0x3f);
    }
    bool surrogate = *code >= 0xd800 && *code <= 0xdfff;
    return *code >= least[length] && *code <= 0x10ffff && !surrogate ? length : 0;
}

size_t tn_utf8_length(const char *text) { return decode(text, &(uint32_t){0}); }

static bool is_control(uint32_t code) {
    bool separates_or_reorders =
        (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
    return code < ' ' || (code >= 0x7f && code <= 0x9f) || separates_or_reorders;
}

void tn_make_printable(char *text) {
    while (*text) {
        uint32_t code;
        size_t length = decode(text, &code);
        if (length && !is_control(code))
            text += length;
        else
            *text++ = '?';
    }
}

void tn_format_line(char *line, size_t size, const char *format, va_list arguments) {
    (void)vsnprintf(line, size, format, arguments);
    tn_make_printable(line);
}

void tn_say(const char *format, ...) {
    char line[TN_LONGEST_LINE] = "tenure: ";
    size_t size = strlen(line);
    va_list arguments;
    va_start(arguments, format);
    tn_format_line(line + size, sizeof line - size, format, arguments);
    va_end(arguments);
    size = strlen(line);
    line[size++] = '\n';
    tn_os_print(line, size);
}

void tn_describe_failure(tn_error *error, const char *format, ...) {
    if (!error) return;
    error->code = TN_ERROR_INVALID;
    va_list arguments;
    va_start(arguments, format);
    tn_format_line(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
}
