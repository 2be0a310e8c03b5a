/* The source, one token at a time. */
#ifndef VM_TOKENS_H
#define VM_TOKENS_H

#include <stdbool.h>
#include <stddef.h>

typedef struct token {
    enum { END, NAME, NUMBER, TEXT, SYMBOL } type; /* keywords are symbols */
    const char *start;                             /* a text's is after its quote */
    size_t length;
} token;

extern token next;

void start_reading(const char *source);
token take(void);
/* Takes the next token if it is that symbol. */
bool accept(const char *symbol);
void expect(const char *symbol);
token expect_name(void);
_Noreturn void syntax_error(const char *problem);

#endif
