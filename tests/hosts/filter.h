/* Seccomp filters. A filter cannot be removed, so only a child process should install one. It
 * applies to the calling thread, and to those that it starts. */
#ifndef TEST_FILTER_H
#define TEST_FILTER_H

#include <stdbool.h>
#include <stddef.h>

/* What a filtered call does, if it does not fail with an errno. */
enum { IGNORED = 0, ALLOWED = -1, FATAL = -2 };

void filter_calls(const int *calls, size_t count, int outcome, int outcome_of_others);
bool filters_are_available(void);

#endif
