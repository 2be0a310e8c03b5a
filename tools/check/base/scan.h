/* Steps over C text that Clang has already parsed, to find punctuation that its tree leaves out. */
#ifndef CHECK_SCAN_H
#define CHECK_SCAN_H

#include "support.h"

bool is_word_character(char c);

/* Each takes an offset in `text`, and returns one that is no further than the final zero. */

/* Past white space, comments and escaped line ends. */
size_t skip_blank(const char *text, size_t at);
/* Past one word, literal, comment or character. */
size_t skip_token(const char *text, size_t at);
/* The same, but an opening bracket takes all up to its closing one. */
size_t skip_group(const char *text, size_t at);
/* The first of `wanted` outside brackets, or else the bracket that closes the enclosing group. */
size_t find_outside_groups(const char *text, size_t at, const char *wanted);
/* The end of the last token from `from` up to `to`. */
size_t trim_end(const char *text, size_t from, size_t to);

#endif
