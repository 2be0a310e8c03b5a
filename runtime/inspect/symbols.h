/* From addresses of code to functions, files and lines. GNU's or LLVM's addr2line reads the debug
 * information, in a process of its own, so a damaged heap or a signal handler does it no harm. */
#ifndef TN_SYMBOLS_H
#define TN_SYMBOLS_H

#include "runtime/os/modules.h"

/* Its strings last only as long as the call that is given it. */
typedef struct tn_source_line {
    const char *function; /* or NULL */
    const char *file;     /* NULL without debug information */
    unsigned long number;
} tn_source_line;

/* `index` is the position of the address in the query. */
typedef void (*tn_source_fn)(void *context, size_t index, const tn_source_line *line);

#define TN_ADDRESSES_AT_ONCE 1024

/* Room for one query at a time: too much for a small stack. */
typedef struct tn_symbolizer {
    tn_module module; /* set by the caller */
    char *arguments[TN_ADDRESSES_AT_ONCE + 5];
    char addresses[TN_ADDRESSES_AT_ONCE][20];
    char function[1024];
} tn_symbolizer;

/* Reports what is known of each of the module's `addresses`, in order. An address in inlined code
 * has a line for each function, from the innermost. One of which nothing is known has none. */
void tn_symbolize(tn_symbolizer *symbolizer, const uintptr_t *addresses, size_t count,
                  tn_source_fn take, void *context);

/* Whether the function is Tenure's own, which reports leave out in favour of its caller. */
bool tn_is_own_function(const tn_source_line *line);

#endif
