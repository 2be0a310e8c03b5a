/* What a program can tell `tenure-check`. Compilers see none of it. */
#ifndef TENURE_CHECK_H
#define TENURE_CHECK_H

/** Promises `tenure-check` that a call never collects. Put it on the declaration of a function
 * whose definition the checker is not given, or of a function pointer, or of its field or typedef:
 * `TN_NO_COLLECT uint64_t (*hash)(const void *key);` */
#define TN_NO_COLLECT TN_ANNOTATE_("tenure_no_collect")

#ifdef TN_CHECKING_
#define TN_ANNOTATE_(text) __attribute__((annotate(text)))
#else
#define TN_ANNOTATE_(text)
#endif

#endif
