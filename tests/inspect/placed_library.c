/* The part of placed.c that is a shared library, compiled against the headers of 1.0. */
#include "placed.h"

TN_LAYOUT(, pair_type, NULL, TN_FIXED(pair), next);

long lose_in_library(tn_thread *t) {
    pair *lost = tn_new(t, &pair_type); /* @library-allocation */
    tn_collect(t, TN_FULL);
    return (long)lost->next; /* @library-use */
}

void grow_in_library(tn_thread *t, pair **list, size_t count) {
    while (count--) {
        pair *fresh = tn_new(t, &pair_type); /* @library-growth */
        TN_INIT(fresh, next, *list);
        *list = fresh;
    }
}
