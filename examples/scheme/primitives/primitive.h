/* How a procedure is written in C. Both back ends call the same functions.
 *
 * The caller checks the number of arguments. If the primitive is marked ALLOCATES, the caller also
 * roots them, so `args[i]` is always up to date; a copy in a local variable is not. */
#ifndef SCHEME_PRIMITIVE_H
#define SCHEME_PRIMITIVE_H

#include "runtime/operations.h"

typedef enum effect {
    NO_ALLOCATION,
    ALLOCATES,
    TRANSFERS /* sets up a call instead of returning a value */
} effect;

typedef struct primitive {
    static_closure procedure;
    entry start;
    value (*function)(value *args, size_t count);
    const char *id; /* its C names are primitive_ID and scheme_ID */
    effect effect;
    const struct primitive *next;
} primitive;

extern const primitive *all_primitives;
const entry *run_primitive(const entry *self);

#define PRIMITIVE(id, name, minimum, maximum, effect)                                        \
    INLINE value id##_body(value *args, size_t count);                                       \
    value scheme_##id(value *args, size_t count);                                            \
    value scheme_##id(value *args, size_t count) {                                           \
        machine.who = name;                                                                  \
        return id##_body(args, count);                                                       \
    }                                                                                        \
    primitive primitive_##id = {{&primitive_##id.start},                                     \
                                {run_primitive, &primitive_##id, name, 0, minimum, maximum}, \
                                scheme_##id,                                                 \
                                #id,                                                         \
                                effect,                                                      \
                                NULL};                                                       \
    __attribute__((constructor)) static void register_##id(void) {                           \
        primitive_##id.next = all_primitives;                                                \
        all_primitives = &primitive_##id;                                                    \
    }                                                                                        \
    INLINE value id##_body(__attribute__((unused)) value *args,                              \
                           __attribute__((unused)) size_t count)

/* Defines the five comparisons, given a function that orders two values. */
#define COMPARISONS(id, prefix, suffix, compare)                     \
    RELATION(id##_same, prefix "=" suffix, compare, SAME)            \
    RELATION(id##_less, prefix "<" suffix, compare, LESS)            \
    RELATION(id##_greater, prefix ">" suffix, compare, GREATER)      \
    RELATION(id##_at_most, prefix "<=" suffix, compare, LESS | SAME) \
    RELATION(id##_at_least, prefix ">=" suffix, compare, GREATER | SAME)

#define RELATION(id, name, compare, relation)                                 \
    PRIMITIVE(id, name, 1, ANY_NUMBER, NO_ALLOCATION) {                       \
        bool holds = true;                                                    \
        for (size_t i = 1; i < count; i++)                                    \
            holds &= (compare(args[i - 1], args[i], name) & (relation)) != 0; \
        return boolean(holds);                                                \
    }

INLINE value require(value given, bool acceptable, const char *expected) {
    if (UNLIKELY(!acceptable)) fail_type(machine.who, expected, given);
    return given;
}

INLINE size_t size_argument(value v) {
    return as_integer(require(v, is_fixnum(v) && as_integer(v) >= 0, "a non-negative integer"));
}

INLINE uint8_t byte_argument(value v) {
    return (uint8_t)as_integer(require(v, is_fixnum(v) && v <= fixnum(255), "a byte"));
}

size_t list_argument_length(value list);

typedef struct range {
    size_t start, end;
} range;

/* The part of `sequence` that the optional arguments at `args[position]` and after it select. */
range range_arguments(value sequence, type expected, const value *args, size_t count,
                      size_t position);

/* A string as UTF-8 with no zero in it, in a buffer that the next call reuses. */
const char *text_argument(value v);

#endif
