/* Pieces of a string, for parsers that neither copy their input nor depend on the locale. */
#ifndef TN_SPAN_H
#define TN_SPAN_H

#include "runtime/os/support.h"
#include <string.h>

typedef struct tn_span {
    const char *start;
    size_t size;
} tn_span;

static inline bool tn_is_digit(char c) { return c >= '0' && c <= '9'; }

static inline tn_span tn_span_of(const char *text) { return (tn_span){text, strlen(text)}; }

static inline void tn_span_advance(tn_span *span, size_t count) {
    span->start += count;
    span->size -= count;
}

/* Removes `prefix` if the span starts with it. */
static inline bool tn_span_skip(tn_span *span, const char *prefix) {
    size_t size = strlen(prefix);
    if (span->size < size || memcmp(span->start, prefix, size) != 0) return false;
    tn_span_advance(span, size);
    return true;
}

static inline bool tn_span_is(tn_span span, const char *text) {
    return tn_span_skip(&span, text) && !span.size;
}

/* Removes and returns what comes before the first `separator`, or everything if there is none. */
static inline tn_span tn_span_cut(tn_span *rest, char separator) {
    const char *end = memchr(rest->start, separator, rest->size);
    tn_span piece = {rest->start, end ? (size_t)(end - rest->start) : rest->size};
    tn_span_advance(rest, piece.size + (end != NULL));
    return piece;
}

static inline uint64_t tn_span_hash(tn_span span) {
    uint64_t hash = span.size;
    for (size_t i = 0; i < span.size; i++) hash = tn_mix(hash + (uint8_t)span.start[i]);
    return hash;
}

#endif
