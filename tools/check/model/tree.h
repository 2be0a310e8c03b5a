/* Function bodies, with macros expanded, as a tree that outlives Clang's. Parentheses and
 * conversions that change nothing are gone, and `p->f` is `(*p).f`. */
#ifndef CHECK_TREE_H
#define CHECK_TREE_H

#include "types.h"

/* The comments give the children. A part that the source leaves out is an empty NODE_OTHER. */
typedef enum node_kind {
    NODE_OTHER, /* any number, evaluated for their effects */
    NODE_CONSTANT,
    NODE_LOCAL,
    NODE_GLOBAL,
    NODE_FUNCTION,
    NODE_MEMBER,      /* the struct */
    NODE_DEREFERENCE, /* the pointer */
    NODE_INDEX,       /* the pointer or array, the index */
    NODE_ADDRESS,
    NODE_CAST,
    NODE_NOT,
    NODE_BINARY,
    NODE_ASSIGN,
    NODE_UPDATE, /* the place, and for all but ++ and -- an operand */
    NODE_CHOICE, /* condition, then, else: both `if` and ?: */
    NODE_CALL,   /* the function, the arguments */
    NODE_LIST,   /* the values in an initialiser */
    NODE_BLOCK,
    NODE_DECLARATIONS,
    NODE_DECLARE, /* the initialiser, if there is one */
    NODE_LOOP,    /* see below */
    NODE_DO,      /* body, condition */
    NODE_SWITCH,  /* subject, body */
    NODE_CASE,    /* its constants, the statement */
    NODE_DEFAULT,
    NODE_LABEL,
    NODE_GOTO,
    NODE_COMPUTED_GOTO,
    NODE_BREAK,
    NODE_CONTINUE,
    NODE_RETURN
} node_kind;

enum { LOOP_START, LOOP_CONDITION, LOOP_STEP, LOOP_BODY };

typedef enum operator_kind {
    OPERATOR_UNKNOWN,
    OPERATOR_ARITHMETIC, /* one whose result is never a reference */
    OPERATOR_ADD,
    OPERATOR_SUBTRACT,
    OPERATOR_MASK,
    OPERATOR_SET_BITS,
    OPERATOR_SHIFT_LEFT,
    OPERATOR_SHIFT_RIGHT,
    OPERATOR_EQUAL,
    OPERATOR_UNEQUAL,
    OPERATOR_ORDER,
    /* From here on, the left operand is evaluated first. */
    OPERATOR_OTHERWISE, /* a ?: b */
    OPERATOR_AND,
    OPERATOR_OR,
    OPERATOR_COMMA
} operator_kind;

typedef struct node {
    node_kind kind;
    operator_kind op;
    bool is_if, is_va_arg;
    const type *type;
    position at;    /* for messages: within a macro's argument, if it was written there */
    position start; /* of its text, or of the outermost macro that it comes from */
    struct node *parent;
    LIST(struct node *) children;
    unsigned first, last; /* the numbers, in source order, of itself and its last descendant */
    union {
        uint64_t value;
        struct local *local;
        struct global *global;
        struct function *function;
        field *field;
        struct label *label;
    };
} node;

typedef LIST(node *) node_list;

typedef struct local {
    const char *name;
    const type *type;
    position at;
    node *declaration;      /* NULL for a parameter */
    const node *stands_for; /* the address that it always holds */
    const node *starts_at;  /* the local place that it points at, before it moves on */
    bool is_handed_on;      /* so what it points at cannot be followed */
    bool is_marked_no_collect, is_register;
    unsigned first_variable; /* see code.h */
    unsigned frame;          /* if it is a frame of roots: the instruction that pushes it */
} local;

typedef struct label {
    node *statement;
    bool is_address_taken;
    unsigned number;
} label;

static inline node *child(const node *n, size_t index) { return n->children.at[index]; }
static inline node *last_child(const node *n) { return child(n, n->children.count - 1); }
static inline bool contains(const node *outer, const node *inner) {
    return outer->first <= inner->first && inner->first <= outer->last;
}

/* Sets `parent`, `first` and `last`, and lists the nodes by their numbers. */
void number_nodes(node *root, node_list *numbered);

node *without_casts(const node *n);
/* Whether `n` selects a part of its first child, which is a struct or an array. */
bool is_part(const node *n);
/* What `n` is a part of, through any depth of members and elements. */
node *whole_of(const node *n);
/* The innermost field on the way to the place `n`, or NULL. */
field *field_of(const node *n);
/* That of the innermost field on the way to the place `n`, or else of its global, or NULL. */
struct storage *storage_of(const node *n);
/* If `n` is the address of a place, or of an element of an array, that place. Otherwise NULL. */
node *addressed_place(const node *n);
/* Whether `n` is in the initialiser of a frame of roots. */
bool is_in_frame(const node *n);

#endif
