/* Lines for people to read. Whatever names go into one, it stays a single line of valid UTF-8 with
 * nothing in it that a terminal would obey. */
#ifndef TN_MESSAGES_H
#define TN_MESSAGES_H

#include "runtime/os/support.h"

#define TN_LONGEST_LINE 2048

/* The length of the well-formed UTF-8 sequence that `text` starts with, or 0. */
size_t tn_utf8_length(const char *text);
/* Turns control characters, line separators and bytes that are not UTF-8 into question marks. */
void tn_make_printable(char *text);
void tn_format_line(char *line, size_t size, const char *format, va_list arguments);

/* Prints one line on stderr, after "tenure: ". It does not allocate. */
TN_PRINTF(1) void tn_say(const char *format, ...);

/* Writes a message into `error`, which may be NULL. Its code is TN_ERROR_INVALID. */
TN_PRINTF(2) void tn_describe_failure(tn_error *error, const char *format, ...);
/* The same, and yields false. */
#define tn_fail(...)                      \
    __extension__({                       \
        tn_describe_failure(__VA_ARGS__); \
        false;                            \
    })

/* Sets the code of a failure whose message is written, and returns false. */
static inline bool tn_fail_as(tn_error *error, tn_error_code code) {
    if (error) error->code = code;
    return false;
}

#endif
