/* Short strings that are passed by value, so that a message can be put together in one call. */
#ifndef TN_PHRASE_H
#define TN_PHRASE_H

#include "runtime/os/messages.h"
#include "runtime/os/span.h"

typedef struct tn_phrase {
    char text[160];
} tn_phrase;

/* Both cut what does not fit. */
TN_PRINTF(1) tn_phrase tn_phrase_of(const char *format, ...);
TN_PRINTF(2) void tn_phrase_extend(tn_phrase *phrase, const char *format, ...);

/* Text from outside the library, shortened and without control characters. */
tn_phrase tn_printable_phrase(tn_span text);
/* A size as it would be typed, such as "64M" or "1.5G". Inexact ones are rounded down. */
tn_phrase tn_size_phrase(size_t bytes);

#endif
