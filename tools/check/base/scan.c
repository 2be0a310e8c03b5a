/* Just enough of C's lexical rules to step over comments, literals and brackets. */
#include "scan.h"

#include <ctype.h>

bool is_word_character(char c) {
    return isalnum((unsigned char)c) || c == '_' || c == '$' || c & 0x80;
}

static size_t skip_splice(const char *text, size_t at) {
    if (starts_with(text + at, "\\\r\n")) return at + 3;
    return starts_with(text + at, "\\\n") ? at + 2 : at;
}

static size_t skip_comment(const char *text, size_t at) {
    if (starts_with(text + at, "/*")) {
        const char *end = strstr(text + at + 2, "*/");
        return end ? (size_t)(end - text) + 2 : at + strlen(text + at);
    }
    if (!starts_with(text + at, "//")) return at;
    while (text[at] && text[at] != '\n' && text[at] != '\r')
        at = skip_splice(text, at) > at ? skip_splice(text, at) : at + 1;
    return at;
}

size_t skip_blank(const char *text, size_t at) {
    for (;;) {
        size_t next = skip_comment(text, skip_splice(text, at));
        if (isspace((unsigned char)text[next])) next++;
        if (next == at) return at;
        at = next;
    }
}

size_t skip_token(const char *text, size_t at) {
    char first = text[at];
    if (!first) return at;
    if (skip_comment(text, at) > at) return skip_comment(text, at);
    at++;
    if (is_word_character(first)) {
        while (is_word_character(text[at])) at++;
    } else if (first == '"' || first == '\'') {
        while (text[at] && text[at] != first) at += text[at] == '\\' && text[at + 1] ? 2 : 1;
        if (text[at]) at++;
    }
    return at;
}

size_t skip_group(const char *text, size_t at) {
    long depth = 0;
    do {
        if (!text[at]) break;
        depth += (strchr("([{", text[at]) != NULL) - (strchr(")]}", text[at]) != NULL);
        at = skip_token(text, at);
    } while (depth > 0);
    return at;
}

size_t find_outside_groups(const char *text, size_t at, const char *wanted) {
    while (text[at] && !strchr(wanted, text[at]) && !strchr(")]}", text[at]))
        at = skip_group(text, at);
    return at;
}

size_t trim_end(const char *text, size_t from, size_t to) {
    size_t end = from;
    for (size_t at; (at = skip_blank(text, end)) < to && text[at];) end = skip_token(text, at);
    return end;
}
