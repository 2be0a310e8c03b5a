/* Scheme values, and the layouts that describe them to Tenure.
 *
 * The low bits of a value say what it is:
 *   xx1  a fixnum of 63 bits       010  a pair          110  a character or a constant
 *   100  a procedure               000  any other object; its layout's `data` is its `type`
 *
 * The layouts are static so that every allocation sees a constant size. */
#ifndef SCHEME_VALUE_H
#define SCHEME_VALUE_H

#include <tenure.h>

#define INLINE static inline __attribute__((always_inline, unused))
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)

typedef uintptr_t value;

enum { TAG_OBJECT = 0, TAG_PAIR = 2, TAG_PROCEDURE = 4, TAG_CONSTANT = 6, TAG_CHARACTER = 14 };
#define TAG_BITS 3
#define REFERENCE_TAGS (1 << TAG_OBJECT | 1 << TAG_PAIR | 1 << TAG_PROCEDURE)

#define CONSTANT(number) ((value)(number) << 8 | TAG_CONSTANT)
#define FALSE CONSTANT(0)
#define TRUE CONSTANT(1)
#define NIL CONSTANT(2)
#define UNSPECIFIED CONSTANT(3)
#define END_OF_FILE CONSTANT(4)
#define UNDEFINED CONSTANT(5) /* in a variable whose definition has not run */

#define FIXNUM_MAX (INTPTR_MAX >> 1)
#define FIXNUM_MIN (INTPTR_MIN >> 1)

typedef enum type {
    TYPE_OTHER,
    TYPE_FLONUM,
    TYPE_STRING,
    TYPE_SYMBOL,
    TYPE_VECTOR,
    TYPE_BYTEVECTOR,
    TYPE_RECORD,
    TYPE_PORT,
    TYPE_ALIAS /* known to the compiler alone */
} type;

/* A place where control can arrive: the start of a procedure, or the return from a call.
 * `run` executes up to the next call or return, and yields the entry to go to. */
typedef struct entry {
    const struct entry *(*run)(const struct entry *self);
    const void *code; /* for `run`: an instruction, or a primitive */
    const char *name;
    uint32_t label;   /* for `run`: which of a C function's entries this is */
    uint32_t minimum; /* number of arguments */
    uint32_t maximum;
} entry;
#define ANY_NUMBER UINT32_MAX

typedef struct pair {
    value car, cdr;
} pair;
TN_STRUCT(pair_layout, pair, car, cdr);

/* The first pair of a list in a program's text. It carries the pair tag like any other. */
typedef struct source_pair {
    value car, cdr;
    long line;
} source_pair;
TN_LAYOUT(static, source_pair_layout, "line", TN_FIXED(source_pair), car, cdr);

/* A procedure with its environment: a copy of each variable that it uses. */
typedef struct closure {
    const entry *start;
    value captured[];
} closure;
TN_LAYOUT(static, closure_layout, NULL, TN_REFS_TAIL(closure, captured));

/* A procedure that captures nothing lies outside the heap, where Tenure leaves it alone. */
typedef struct static_closure {
    const entry *start;
} static_closure;

/* A variable that `set!` changes. Closures and frames share it by copying the reference. */
typedef struct box {
    value contents;
} box;
TN_STRUCT(box_layout, box, contents);

/* A call in progress. A frame never changes once it is made, so it needs no barrier, and a
 * continuation is just a reference to one. */
typedef struct frame {
    const entry *resume;
    struct frame *caller;
    value saved[];
} frame;
TN_LAYOUT(static, frame_layout, NULL, TN_REFS_TAIL(frame, saved), caller);

typedef struct flonum {
    double number;
} flonum;
TN_LAYOUT(static, flonum_layout, (void *)TYPE_FLONUM, TN_FIXED(flonum));

typedef struct string {
    uint32_t characters[0];
} string;
TN_LAYOUT(static, string_layout, (void *)TYPE_STRING, TN_DATA_TAIL(string, characters));

typedef struct symbol {
    void *meaning; /* the compiler's; outside the heap */
    uint64_t hash;
    char name[]; /* UTF-8, with a final zero that the length includes */
} symbol;
TN_LAYOUT(static, symbol_layout, (void *)TYPE_SYMBOL, TN_DATA_TAIL(symbol, name));

typedef struct vector {
    value items[0];
} vector;
TN_LAYOUT(static, vector_layout, (void *)TYPE_VECTOR, TN_REFS_TAIL(vector, items));

typedef struct bytevector {
    uint8_t bytes[0];
} bytevector;
TN_LAYOUT(static, bytevector_layout, (void *)TYPE_BYTEVECTOR, TN_DATA_TAIL(bytevector, bytes));

/* A record's descriptor is a record too, whose own descriptor is #f and whose field is a name. */
typedef struct record {
    value descriptor;
    value fields[];
} record;
TN_LAYOUT(static, record_layout, (void *)TYPE_RECORD, TN_REFS_TAIL(record, fields), descriptor);

INLINE value tag_of(value v) { return v & ((1 << TAG_BITS) - 1); }
INLINE type type_of(value v) {
    return tag_of(v) == TAG_OBJECT ? (type)(uintptr_t)tn_layout_of((void *)v)->data : TYPE_OTHER;
}

INLINE bool is_fixnum(value v) { return v & 1; }
INLINE bool is_character(value v) { return (v & 0xff) == TAG_CHARACTER; }
INLINE bool is_pair(value v) { return tag_of(v) == TAG_PAIR; }
INLINE bool is_procedure(value v) { return tag_of(v) == TAG_PROCEDURE; }
INLINE bool is_flonum(value v) { return type_of(v) == TYPE_FLONUM; }
INLINE bool is_string(value v) { return type_of(v) == TYPE_STRING; }
INLINE bool is_symbol(value v) { return type_of(v) == TYPE_SYMBOL; }
INLINE bool is_vector(value v) { return type_of(v) == TYPE_VECTOR; }
INLINE bool is_bytevector(value v) { return type_of(v) == TYPE_BYTEVECTOR; }

INLINE value fixnum(intptr_t number) { return (value)number << 1 | 1; }
INLINE value character(uint32_t code) { return (value)code << 8 | TAG_CHARACTER; }
INLINE value boolean(bool truth) { return truth ? TRUE : FALSE; }
INLINE value tag_pair(const void *object) { return (value)object + TAG_PAIR; }
INLINE value tag_procedure(const void *object) { return (value)object + TAG_PROCEDURE; }

/* None of these checks the type. */
INLINE intptr_t as_integer(value v) { return (intptr_t)v >> 1; }
INLINE uint32_t as_code_point(value v) { return (uint32_t)(v >> 8); }
INLINE double as_double(value v) { return ((flonum *)v)->number; }
INLINE pair *as_pair(value v) { return (pair *)(v - TAG_PAIR); }
INLINE closure *as_closure(value v) { return (closure *)(v - TAG_PROCEDURE); }
INLINE const entry *start_of(value v) { return *(const entry **)(v - TAG_PROCEDURE); }
INLINE value car(value v) { return as_pair(v)->car; }
INLINE value cdr(value v) { return as_pair(v)->cdr; }
INLINE size_t length_of(value v) { return tn_length((void *)v); }
INLINE value *items_of(value v) { return (value *)v; }
INLINE uint32_t *characters_of(value v) { return (uint32_t *)v; }
INLINE uint8_t *bytes_of(value v) { return (uint8_t *)v; }
INLINE const char *name_of(value v) { return ((symbol *)v)->name; }

#endif
