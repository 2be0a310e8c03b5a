/* What the front end hands to either back end: procedures of register instructions.
 *
 * Registers do not survive a call. A CALL copies the live ones into a new frame in the heap, and
 * the RESUME after it copies them back. Every instruction that may collect lists the registers
 * that are live at that moment, and those are exactly its roots. */
#ifndef SCHEME_BYTECODE_H
#define SCHEME_BYTECODE_H

#include "primitives/primitive.h"

/* An operand is an index into `slots`: a register, or from REGISTER_LIMIT on, a constant or a
 * global variable. Those are roots. A procedure starts with itself in register 0 and its arguments
 * next. */
typedef int32_t operand;
enum { REGISTER_LIMIT = 1 << 16, SLOT_LIMIT = 1 << 21, NO_TARGET = -1 };
extern value slots[SLOT_LIMIT];
extern value *slots_end;

INLINE bool is_register(operand index) { return index < REGISTER_LIMIT; }

#define STORES(X)                   \
    X(set_car, "set-car!", 2)       \
    X(set_cdr, "set-cdr!", 2)       \
    X(set_box, "%set-box!", 2)      \
    X(vector_set, "vector-set!", 3) \
    X(record_set, "%record-set!", 4)

/* These initialise a new object from their operands. */
#define CONSTRUCTORS(X)             \
    X(cons, "cons", 2)              \
    X(box, "%box", 1)               \
    X(vector, "vector", ANY_NUMBER) \
    X(record, "%record", ANY_NUMBER)

#define OPERATIONS(X) TESTS(X) ACCESSORS(X) ARITHMETIC(X) STORES(X) CONSTRUCTORS(X)

#define CORE_INSTRUCTIONS(X)                                                            \
    X(MOVE)                                                                             \
    X(GLOBAL)     /* a move that fails if the variable `name` is not defined */         \
    X(SET_GLOBAL) /* operand 0 gets operand 1 */                                        \
    X(CLOSURE)    /* a constructor: `callee`, capturing the operands */                 \
    X(CAPTURED)   /* element `index` of the closure in operand 0 */                     \
    X(PATCH)      /* that element gets operand 1 */                                     \
    X(JUMP)       /* to instruction `index`; a test jumps if its outcome is `sense` */  \
    X(PRIMITIVE)                                                                        \
    X(CALL) /* operand 0 with the others; `callee` says what it is, if that is known */ \
    X(RESUME)                                                                           \
    X(TAIL_CALL)                                                                        \
    X(RETURN)

#define OPCODE(id, ...) OP_##id,
typedef enum opcode { CORE_INSTRUCTIONS(OPCODE) OPERATIONS(OPCODE) } opcode;

#define IS_OPCODE(id, ...) op == OP_##id ||
INLINE bool is_test(opcode op) { return TESTS(IS_OPCODE) false; }
INLINE bool is_accessor(opcode op) { return ACCESSORS(IS_OPCODE) false; }
INLINE bool is_arithmetic(opcode op) { return ARITHMETIC(IS_OPCODE) false; }
INLINE bool is_store(opcode op) { return STORES(IS_OPCODE) false; }
INLINE bool is_constructor(opcode op) { return CONSTRUCTORS(IS_OPCODE) op == OP_CLOSURE; }

typedef struct operand_list {
    operand *at;
    uint32_t count;
} operand_list;

typedef struct instruction {
    opcode op;
    operand target;
    int32_t index;
    bool sense;
    operand_list operands;
    operand_list live;
    union {
        const struct procedure *callee;
        const primitive *primitive;
        const char *name;
        entry *resume;
    };
} instruction;

typedef struct procedure {
    static_closure self; /* its value, if it captures nothing */
    entry start;         /* `label` numbers the procedures; `run` is for the VM to fill in */
    instruction *code;
    size_t length;
    operand register_count;
    struct procedure *next;
} procedure;

INLINE uint32_t parameter_count(const procedure *p) {
    return p->start.minimum + (p->start.maximum == ANY_NUMBER);
}

typedef struct program {
    procedure *procedures; /* those that no earlier program included */
    value main;            /* static closures, for `machine_run` */
    value error_handler;
} program;

/* Compiles a program's text, or one datum typed at the prompt, whose value it is then to print.
 * May collect. Fails with a message that names the file and line. */
program compile_text(const char *bytes, size_t size, const char *file);
program compile_interactive(value datum, const char *file, long line);

#endif
