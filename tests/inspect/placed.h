/* What placed.c shares with its shared library. */
#ifndef PLACED_H
#define PLACED_H

#include <tenure.h>

typedef struct pair {
    struct pair *next, *unlisted;
} pair;

extern const tn_layout pair_type;

/* Uses a pair that it has not rooted. */
long lose_in_library(tn_thread *t);
void grow_in_library(tn_thread *t, pair **list, size_t count);

#endif
