/* The machine's state, its instructions, and what its files offer one another. */
#ifndef VM_H
#define VM_H

#include COLLECTOR_HEADER

#define STACK_SIZE 131072
#define MOST_FRAMES 4096
#define MOST_LOCALS 200 /* and as many arguments and upvalues */

/* Operands are 16 bits. */
typedef enum opcode {
    OP_CONSTANT, /* index */
    OP_POP,
    OP_GET_LOCAL, /* slot */
    OP_SET_LOCAL,
    OP_GET_UPVALUE, /* index */
    OP_SET_UPVALUE,
    OP_GET_GLOBAL, /* the name's constant */
    OP_SET_GLOBAL,
    OP_GET_FIELD,
    OP_SET_FIELD,
    OP_GET_INDEX,
    OP_SET_INDEX,
    OP_EQUAL,
    OP_LESS,
    OP_GREATER,
    OP_ADD,
    OP_SUBTRACT,
    OP_MULTIPLY,
    OP_DIVIDE,
    OP_REMAINDER,
    OP_NOT,
    OP_JUMP,        /* offset in the code */
    OP_JUMP_UNLESS, /* the same; the condition stays on the stack */
    OP_CALL,        /* argument count */
    OP_INVOKE,      /* the name's constant, argument count */
    OP_CLOSURE,     /* constant, then for each upvalue: 2 * index + whether it is a local */
    OP_CLOSE,       /* pops a local that may have been captured */
    OP_RETURN,
    OP_ARRAY, /* item count */
    OP_CLASS,
    OP_METHOD /* the name's constant */
} opcode;

typedef struct frame {
    closure *closure;
    const uint8_t *ip;
    value *slots;
} frame;

typedef struct machine {
    value *top;
    frame *frame; /* the innermost; frames[0] is unused */
    table *globals;
    string *init;
    upvalue *open; /* the highest on the stack first */
    /* The short strings, held weakly. A hash stays when its string dies, so probes go on. */
    void **interned;
    uint32_t *hashes;
    size_t interned_used, interned_capacity;
    frame frames[MOST_FRAMES];
    value stack[STACK_SIZE];
} machine;

extern machine vm;

__attribute__((format(printf, 1, 2))) _Noreturn void fail(const char *format, ...);

static inline void *need(void *object) {
    if (!object) fail("out of memory");
    return object;
}

static inline void push(value v) { *vm.top++ = v; }
static inline value pop(void) { return *--vm.top; }

/* strings.c. `text` must not be in an object. */
string *new_string(const char *text, size_t length);
string *concatenate(string *left, string *right);
bool are_equal(value a, value b);

/* objects.c */
array *new_array(void);
void array_push(array *a, value item);
table *new_table(kind k, table *class);
/* EMPTY if it has no such key. */
value table_get(const table *from, value key);
void table_set(table *into, value key, value item);

/* compiler.c: pushes the program's function. */
void compile(const char *source);
/* interpreter.c: runs the function on top of the stack. */
void run(void);
/* with_tenure.c or with_boehm.c */
void start_collector(void);
/* natives.c */
void define_natives(void);

#endif
