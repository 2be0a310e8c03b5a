/* See tokens.h. */
#include "tokens.h"
#include "vm.h"
#include <ctype.h>

token next;
static const char *cursor;
static unsigned line = 1;

void syntax_error(const char *problem) { fail("line %u: %s", line, problem); }

static bool next_is(const char *text) {
    return next.length == strlen(text) && memcmp(next.start, text, next.length) == 0;
}

static bool is_in_word(char c) { return isalnum((unsigned char)c) || c == '_'; }

token take(void) {
    static const char *const keywords[] = {"and", "class", "else", "false",  "fn",   "if",   "let",
                                           "nil", "not",   "or",   "return", "true", "while"};
    token taken = next;
    for (bool in_comment = false; *cursor; cursor++) {
        in_comment = *cursor != '\n' && (in_comment || *cursor == '#');
        if (!in_comment && !isspace((unsigned char)*cursor)) break;
        line += *cursor == '\n';
    }
    next = (token){*cursor ? SYMBOL : END, cursor, *cursor != 0};
    if (isdigit((unsigned char)*cursor)) {
        next = (token){NUMBER, cursor, strspn(cursor, "0123456789.")};
    } else if (is_in_word(*cursor)) {
        while (is_in_word(cursor[next.length])) next.length++;
        next.type = NAME;
        for (size_t i = 0; i < sizeof keywords / sizeof *keywords; i++)
            if (next_is(keywords[i])) next.type = SYMBOL;
    } else if (*cursor == '"') {
        next = (token){TEXT, cursor + 1, strcspn(cursor + 1, "\"\n")};
        if (next.start[next.length] != '"') syntax_error("a string has no closing quote");
        cursor += 2;
    } else if (*cursor && strchr("=!<>", *cursor) && cursor[1] == '=') {
        next.length = 2;
    }
    cursor += next.length;
    return taken;
}

void start_reading(const char *source) {
    cursor = source + (strncmp(source, "\xef\xbb\xbf", 3) == 0 ? 3 : 0);
    take();
}

bool accept(const char *symbol) {
    if (next.type != SYMBOL || !next_is(symbol)) return false;
    take();
    return true;
}

void expect(const char *symbol) {
    if (!accept(symbol)) fail("line %u: expected %s", line, symbol);
}

token expect_name(void) {
    if (next.type != NAME) syntax_error("expected a name");
    return take();
}
