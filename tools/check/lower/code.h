/* A function as a list of simple instructions with labels and jumps: its control-flow graph.
 *
 * Instructions work on numbered variables. Each part of a local that can hold a reference is one,
 * and so is each intermediate value. Variable 0 stands for a value that cannot be a reference, and
 * instruction 0 does nothing, so that 0 can mean "none". */
#ifndef CHECK_CODE_H
#define CHECK_CODE_H

#include "model/program.h"

typedef struct variable {
    const char *name; /* such as "list.head"; NULL for an intermediate value */
    const type *type;
    local *local;
    field *field;
    const struct root_scope *rooted_in; /* the code's `marked_scope`, if it is a root there */
    unsigned root_kind;
    bool may_be_derived;
    unsigned escapes_at; /* the first instruction after which its address cannot be followed */
    unsigned slot;       /* its place in a state, which it shares with variables used elsewhere */
} variable;

typedef struct range {
    unsigned first, count;
} range;

#define FOR_RANGE(v, variables) \
    for (unsigned v = (variables).first; v < (variables).first + (variables).count; v++)

typedef struct rooted_range {
    range variables;
    unsigned kind; /* KIND_POINTER, KIND_INNER or 0 */
} rooted_range;

/* One TN_ROOTS. */
typedef struct root_scope {
    const struct root_scope *outer;
    const node *declaration;
    LIST(rooted_range) roots;
} root_scope;

typedef struct argument {
    const node *node;
    unsigned value;
    const node *place; /* if it is the address of one */
    range variables;   /* if that place is local */
    unsigned literal;  /* its value, if it is a compound literal */
} argument;

typedef struct call {
    function *callee;      /* NULL if it is indirect */
    function_list choices; /* all that an indirect call can reach, as in `(c ? f : g)(x)` */
    LIST(argument) arguments;
    bool is_marked_no_collect;
    bool is_sheltered; /* by a no-collection scope of the same function */
    bool collects;
} call;

typedef enum opcode {
    OP_NOTHING,
    OP_LABEL,
    OP_JUMP,
    OP_BRANCH,  /* jumps or goes on */
    OP_RETURN,  /* a */
    OP_DECLARE, /* variables */
    OP_FORGET,  /* variables, which are known to hold no reference */
    OP_ESCAPE,  /* variables, whose address goes where it cannot be followed */
    OP_PUSH,    /* variables, as roots */
    OP_READ,    /* to = variables */
    OP_WRITE,   /* variables = a */
    OP_JOIN,    /* to = a or b */
    OP_CONVERT, /* to = a, as the node's type */
    OP_OUTSIDE, /* to = the address of a local or a global */
    OP_VA_ARG,  /* to = the next variadic argument */
    OP_OFFSET,  /* to = an address inside a */
    OP_SELECT,  /* to = the address of the node, a member of *a */
    OP_LOAD,    /* to = the node, which is a global or is at the address a */
    OP_STORE,   /* the same place = b */
    OP_USE,     /* a */
    OP_COMPARE, /* a with b */
    OP_CALL,
    OP_LANDING,  /* `setjmp` returns again */
    OP_UNORDERED /* `a` may have been evaluated before the instructions in `span` */
} opcode;

typedef enum store_kind { STORE_PLAIN, STORE_INIT, STORE_BARRIER } store_kind;

typedef struct instruction {
    opcode op;
    const node *node;
    unsigned to, a, b;
    unsigned pointer; /* what the address of a store or a copy was derived from */
    unsigned frame;   /* the instruction that first pushes the frame that this one pushes */
    range variables;
    unsigned label;
    bool is_partial; /* OP_WRITE changes some element of an array, and not each variable */
    store_kind store;
    range span;
    call *call;
    const root_scope *roots;
    bool is_reachable, leads_to_return;
} instruction;

typedef struct code {
    LIST(instruction) instructions;
    LIST(variable) variables;
    unsigned label_count, slot_count;
    LIST(root_scope *) scopes;
    const root_scope *marked_scope;
} code;

void lower_function(function *f);

/* How many variables a local of this type has. */
unsigned variable_count(const type *t);

static inline library_role role_of(const instruction *i) {
    const function *callee = i->op == OP_CALL ? i->call->callee : NULL;
    return callee && callee->library ? callee->library->role : ROLE_NONE;
}

/* The function whose address an argument is, or NULL. */
function *function_passed(const argument *given);

/* Notes that the global or field `at`, and `count - 1` slots after it, are roots. */
void register_place(const node *at, size_t count);
void let_place_escape(const node *at);

#endif
