/* Building reports and JSON. No floating point is printed, since the locale would change it. */
#ifndef TN_TEXT_H
#define TN_TEXT_H

#include "runtime/inspect/containers.h"
#include "runtime/settings/phrase.h"

typedef struct tn_text {
    tn_array bytes; /* not terminated */
    bool failed;    /* memory ran out, and something is missing */
} tn_text;

void tn_text_add(tn_text *text, const char *bytes, size_t size);
void tn_text_append(tn_text *text, const tn_text *more);
TN_PRINTF(2) void tn_text_format(tn_text *text, const char *format, ...);
/* A quoted JSON string. Bytes that are not UTF-8 become U+FFFD. */
void tn_text_json_string(tn_text *text, const char *string);
/* Empties the text into a file. Returns false, with errno set, if any of it is missing there. */
bool tn_text_flush(tn_text *text, int file);
/* Writes the text to stderr in one piece, and frees it. */
void tn_text_print(tn_text *text);

/* With three decimals. */
tn_phrase tn_thousandths_phrase(uint64_t thousandths);
/* Such as "1.250 ms". */
tn_phrase tn_time_phrase(uint64_t nanoseconds);
/* Such as "12.5%". */
tn_phrase tn_share_phrase(uint64_t part, uint64_t whole);

#endif
