/* What the benchmark programs' command lines have in common. */
#ifndef BENCH_ARGUMENTS_H
#define BENCH_ARGUMENTS_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

/* Each program defines its own. */
void print_usage(FILE *out);

/* Ends the program with a message and the usage. */
_Noreturn __attribute__((format(printf, 1, 2))) void refuse(const char *format, ...);

/* Refuses anything but a whole number in the range. */
int64_t parse_number(const char *what, const char *text, int64_t least, int64_t greatest);

bool asks_for_help(const char *word);

#endif
