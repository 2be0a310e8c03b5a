/* Values and objects. A value is an offset NaN box: a plain pointer to an object, a small constant,
 * or a double plus 2^49. */
#ifndef VM_VALUE_H
#define VM_VALUE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

typedef uint64_t value;

#define EMPTY ((value)0) /* an unused key; programs never see it */
#define NIL ((value)2)
#define FALSE ((value)3)
#define TRUE ((value)4)
#define DOUBLE_OFFSET ((value)1 << 49)

typedef enum kind { STRING, ARRAY, TABLE, CLASS, INSTANCE, FUNCTION, CLOSURE, NATIVE } kind;

typedef struct string {
    kind kind;
    uint32_t hash;
    size_t length;
    char text[]; /* with a terminator */
} string;

typedef struct array {
    kind kind;
    size_t count, capacity;
    value *items;
} array;

/* Also a class, whose entries are its methods, and an instance, whose entries are its fields. */
typedef struct table {
    kind kind;
    uint32_t count, capacity;
    value *entries; /* a key, then its value */
    struct table *class;
} table;

typedef struct function {
    kind kind;
    unsigned arity, upvalue_count;
    size_t code_size, code_capacity;
    uint8_t *code;
    array *constants;
    string *name;
} function;

/* A captured variable. It is on the stack while its scope is open, and then in `closed`. */
typedef struct upvalue {
    value *place;
    value closed;
    struct upvalue *next_open;
} upvalue;

typedef struct closure {
    kind kind;
    function *function;
    upvalue *upvalues[];
} closure;

typedef struct native {
    kind kind;
    unsigned arity;
    value (*run)(value *arguments);
} native;

static inline bool is_number(value v) { return v >= DOUBLE_OFFSET; }
static inline bool is_object(value v) { return v > TRUE && !is_number(v); }
static inline bool is_true(value v) { return v != NIL && v != FALSE; }
static inline void *as_object(value v) { return (void *)v; }
static inline bool has_kind(value v, kind k) { return is_object(v) && *(kind *)as_object(v) == k; }
static inline value of_object(const void *object) { return (value)object; }
static inline value of_bool(bool b) { return b ? TRUE : FALSE; }

static inline double as_number(value v) {
    double number;
    v -= DOUBLE_OFFSET;
    memcpy(&number, &v, sizeof number);
    return number;
}

/* Arithmetic makes no NaN whose bits would wrap around. */
static inline value of_number(double number) {
    value bits;
    memcpy(&bits, &number, sizeof bits);
    return bits + DOUBLE_OFFSET;
}

#endif
