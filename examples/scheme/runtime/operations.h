/* The standard procedures that both back ends expand in line, where the program has not redefined
 * them. Each list gives the C function, the Scheme name, and the number of operands. */
#ifndef SCHEME_OPERATIONS_H
#define SCHEME_OPERATIONS_H

#include "objects.h"

/* These yield a C truth value, and never collect. */
#define TESTS(X)                       \
    X(is_true, "%true?", 1)            \
    X(is_null, "null?", 1)             \
    X(is_pair, "pair?", 1)             \
    X(is_symbol, "symbol?", 1)         \
    X(is_string, "string?", 1)         \
    X(is_vector, "vector?", 1)         \
    X(is_bytevector, "bytevector?", 1) \
    X(is_character, "char?", 1)        \
    X(is_procedure, "procedure?", 1)   \
    X(is_fixnum, "exact-integer?", 1)  \
    X(is_flonum, "%flonum?", 1)        \
    X(is_instance, "%instance?", 2)    \
    X(is_eq, "eq?", 2)                 \
    X(is_eqv, "eqv?", 2)               \
    X(is_same_number, "=", 2)          \
    X(is_less, "<", 2)                 \
    X(is_greater, ">", 2)              \
    X(is_at_most, "<=", 2)             \
    X(is_at_least, ">=", 2)            \
    X(is_same_character, "char=?", 2)

/* These yield a value, and never collect. */
#define ACCESSORS(X)                            \
    X(checked_car, "car", 1)                    \
    X(checked_cdr, "cdr", 1)                    \
    X(unbox, "%unbox", 1)                       \
    X(vector_length, "vector-length", 1)        \
    X(vector_ref, "vector-ref", 2)              \
    X(string_length, "string-length", 1)        \
    X(string_ref, "string-ref", 2)              \
    X(bytevector_ref, "bytevector-u8-ref", 2)   \
    X(character_to_integer, "char->integer", 1) \
    X(record_ref, "%record-ref", 3)

/* `fixnum_NAME` handles the common case or returns false. `number_NAME` handles every case. It may
 * collect, but only after it has read its operands. */
#define ARITHMETIC(X)            \
    X(add, "+", 2)               \
    X(subtract, "-", 2)          \
    X(multiply, "*", 2)          \
    X(divide, "/", 2)            \
    X(quotient, "quotient", 2)   \
    X(remainder, "remainder", 2) \
    X(modulo, "modulo", 2)

#define DECLARE_ARITHMETIC(id, name, count) value number_##id(value a, value b);
ARITHMETIC(DECLARE_ARITHMETIC)

/* One bit each, so that a set of them is a relation. A NaN is in no order with anything. */
typedef enum order { UNORDERED = 0, LESS = 1, SAME = 2, GREATER = 4 } order;
#define ORDER_OF(a, b) ((a) < (b) ? LESS : (a) > (b) ? GREATER : (a) == (b) ? SAME : UNORDERED)
order compare_numbers(value a, value b, const char *who);

INLINE bool are_fixnums(value a, value b) { return __builtin_expect(a & b & 1, 1); }

#define COMPARISON(id, operator, relation, name)                        \
    INLINE bool id(value a, value b) {                                  \
        if (are_fixnums(a, b)) return (intptr_t)a operator(intptr_t) b; \
        return compare_numbers(a, b, name) & (relation);                \
    }
COMPARISON(is_same_number, ==, SAME, "=")
COMPARISON(is_less, <, LESS, "<")
COMPARISON(is_greater, >, GREATER, ">")
COMPARISON(is_at_most, <=, LESS | SAME, "<=")
COMPARISON(is_at_least, >=, GREATER | SAME, ">=")

/* These three work on the tagged bits, so that the machine's overflow is the fixnum's. */
INLINE bool fixnum_add(value a, value b, intptr_t *result) {
    return are_fixnums(a, b) && !__builtin_add_overflow((intptr_t)a, (intptr_t)(b - 1), result);
}

INLINE bool fixnum_subtract(value a, value b, intptr_t *result) {
    return are_fixnums(a, b) && !__builtin_sub_overflow((intptr_t)a, (intptr_t)(b - 1), result);
}

INLINE bool fixnum_multiply(value a, value b, intptr_t *result) {
    if (!are_fixnums(a, b) || __builtin_mul_overflow((intptr_t)(a - 1), as_integer(b), result))
        return false;
    return *result += 1;
}

#define DIVISION(id, condition, operator)                                           \
    INLINE bool fixnum_##id(value a, value b, intptr_t *result) {                   \
        if (!are_fixnums(a, b) || as_integer(b) <= 0 || !(condition)) return false; \
        return (*result = fixnum(as_integer(a) operator as_integer(b)));            \
    }
DIVISION(divide, as_integer(a) % as_integer(b) == 0, /)
DIVISION(quotient, true, /)
DIVISION(remainder, true, %)
DIVISION(modulo, as_integer(a) >= 0, %)

INLINE pair *checked_pair(value v, const char *who) {
    if (UNLIKELY(!is_pair(v))) fail_type(who, "a pair", v);
    return as_pair(v);
}

INLINE uint32_t checked_code_point(value v, const char *who) {
    if (UNLIKELY(!is_character(v))) fail_type(who, "a character", v);
    return as_code_point(v);
}

INLINE size_t checked_length(value v, type expected, const char *who) {
    if (UNLIKELY(type_of(v) != expected))
        fail_type(who,
                  expected == TYPE_VECTOR   ? "a vector"
                  : expected == TYPE_STRING ? "a string"
                                            : "a bytevector",
                  v);
    return length_of(v);
}

INLINE size_t checked_index(value sequence, type expected, value index, const char *who) {
    size_t length = checked_length(sequence, expected, who);
    if (UNLIKELY(!is_fixnum(index) || (size_t)as_integer(index) >= length)) fail_index(who, index);
    return as_integer(index);
}

INLINE bool is_true(value v) { return v != FALSE; }
INLINE bool is_null(value v) { return v == NIL; }
INLINE bool is_eq(value a, value b) { return a == b; }

INLINE bool is_same_character(value a, value b) {
    return checked_code_point(a, "char=?") == checked_code_point(b, "char=?");
}

INLINE bool is_instance(value v, value descriptor) {
    return type_of(v) == TYPE_RECORD && ((record *)v)->descriptor == descriptor;
}

FAILS void fail_record(value given, value descriptor);

INLINE value *record_slot(value v, value descriptor, value index) {
    if (UNLIKELY(!is_instance(v, descriptor))) fail_record(v, descriptor);
    return &((record *)v)->fields[as_integer(index)];
}

INLINE value *vector_slot(value v, value index, const char *who) {
    return &items_of(v)[checked_index(v, TYPE_VECTOR, index, who)];
}

INLINE value checked_car(value v) { return checked_pair(v, "car")->car; }
INLINE value checked_cdr(value v) { return checked_pair(v, "cdr")->cdr; }
INLINE value unbox(value v) { return ((box *)v)->contents; }
INLINE value vector_ref(value v, value index) { return *vector_slot(v, index, "vector-ref"); }
INLINE value character_to_integer(value v) {
    return fixnum(checked_code_point(v, "char->integer"));
}

INLINE value vector_length(value v) {
    return fixnum(checked_length(v, TYPE_VECTOR, "vector-length"));
}

INLINE value string_length(value v) {
    return fixnum(checked_length(v, TYPE_STRING, "string-length"));
}

INLINE value string_ref(value v, value index) {
    return character(characters_of(v)[checked_index(v, TYPE_STRING, index, "string-ref")]);
}

INLINE value bytevector_ref(value v, value index) {
    return fixnum(bytes_of(v)[checked_index(v, TYPE_BYTEVECTOR, index, "bytevector-u8-ref")]);
}

INLINE value record_ref(value v, value descriptor, value index) {
    return *record_slot(v, descriptor, index);
}

#endif
