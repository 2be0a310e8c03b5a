/* What emitted C includes, and the little that it needs beyond the runtime and the primitives. */
#ifndef SCHEME_NATIVE_H
#define SCHEME_NATIVE_H

#include "primitives/primitive.h"

#define USE_PRIMITIVE(id)            \
    extern primitive primitive_##id; \
    value scheme_##id(value *args, size_t count);

typedef struct native_program {
    const static_closure *main, *error_handler;
    value *statics;
    const char *const *texts; /* of each static: the constant as `write` gives it, or NULL */
    size_t static_count;
} native_program;

/* Runs the program on a new heap, and returns the process's exit status. */
int run_native(native_program *program, char **command_line);

/* For when `tn_new_fast` finds no room. May collect, and fails if the heap is full. */
__attribute__((returns_nonnull)) void *allocate_slowly(const tn_layout *layout, size_t length);

#endif
