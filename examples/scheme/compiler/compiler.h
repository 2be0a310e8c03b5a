/* What the front end's passes share. In order: `rewrite` turns derived forms into core forms,
 * `expand` turns those into a tree with its variables resolved, `generate` converts closures and
 * writes instructions, and `find_live_registers` says what each instruction must root or save.
 *
 * All of it runs in a no-collection scope, so it holds values anywhere and roots none. What must
 * last until the next datum at the prompt is in `slots` or behind a handle. */
#ifndef SCHEME_COMPILER_H
#define SCHEME_COMPILER_H

#include "bytecode.h"

/* Zeroed memory that lasts as long as the process. */
void *permanent(size_t size);
/* Adds an element to `list`, a struct of `at` and `count`, in permanent memory. */
#define APPEND(list, ...)                                                \
    do {                                                                 \
        __typeof__(*(list).at) element_ = __VA_ARGS__;                   \
        (list).at = with_room((list).at, (list).count, sizeof element_); \
        (list).at[(list).count++] = element_;                            \
    } while (0)
void *with_room(void *array, size_t count, size_t element_size);

/* Derived forms nest more deeply than their text: each clause of a `cond` is a level. */
enum { DEPTH_LIMIT = 3000 };

extern struct position {
    const char *file;
    long line;
    int depth;
    int inlinings;
} position;
void note_line(value form);
/* Counts a level of recursion, and returns the position to restore afterwards. */
struct position descend(value form);
#define syntax_error(irritant, format, ...) \
    fail(irritant, "%s:%ld: " format, position.file, position.line, ##__VA_ARGS__)

/* ---- Names ---- */

/* A name that a rewrite rule introduced. It is distinct from the program's names, and unless the
 * rule itself binds it, it has its standard meaning. */
typedef struct alias {
    struct global *hidden; /* set if the rule defines it at the top level */
    value symbol;
} alias;
TN_LAYOUT(static, alias_layout, (void *)TYPE_ALIAS, TN_FIXED(alias), symbol);

INLINE bool is_identifier(value v) { return is_symbol(v) || type_of(v) == TYPE_ALIAS; }
INLINE value without_alias(value v) { return type_of(v) == TYPE_ALIAS ? ((alias *)v)->symbol : v; }
value make_alias(value name);
value standard_name(const char *name);

typedef struct variable {
    value identifier;
    const struct variable *outer; /* a scope is a chain of variables */
    bool in_library;              /* free names in this scope are the standard ones */
    bool assigned;                /* so it lives in a box */
    size_t references;
    struct node *lambda; /* if it always holds this one */
    /* For `generate`. */
    struct context *owner;
    operand location;
} variable;
typedef const variable *scope;
extern const variable program_scope, library_scope;

typedef struct node *special_form(value form, scope where);

typedef struct global {
    const char *name;
    struct global *imported; /* for a program's name: the standard one that it starts out as */
    bool is_standard;
    /* A keyword has one of these. */
    special_form *special;
    tn_handle *rules;
    /* A variable may have any of these. */
    opcode op; /* expanded in line if called with `operand_count` arguments; else OP_MOVE */
    uint32_t operand_count;
    const primitive *primitive;
    tn_handle *source; /* the expression that defines it */
    int definitions;
    bool assigned;
    bool never_inline;
    procedure *procedure; /* once it is in use: if it always holds this one, */
    operand slot;         /* and otherwise its place */
} global;

/* Exactly one of the two is set. */
typedef struct meaning {
    variable *local;
    global *global;
} meaning;

extern bool is_interactive; /* any name may yet be redefined */
extern bool is_surveying;   /* expanding only to learn which globals are assigned */
typedef struct global_list {
    global **at;
    size_t count;
} global_list;
extern global_list uninitialized_globals; /* in use, with a standard value still to be computed */

void load_library(void);
global *standard_global(value name);
global *program_global(value identifier);
meaning resolve(value identifier, scope where);
/* The keyword that `form` starts with, or NULL. */
global *keyword_of(value form, scope where);
bool is_lambda_form(value form, scope where);
bool is_known_procedure(const global *g);
scope scope_of_source(const global *g);
void use_global(global *g);
void import_set(value set);
bool is_standard_library(value name);
operand new_slot(value contents);

/* ---- The tree ---- */

typedef enum node_kind {
    NODE_CONSTANT,
    NODE_LOCAL,
    NODE_GLOBAL,
    NODE_SET_GLOBAL,
    NODE_SET_LOCAL,
    NODE_IF,
    NODE_OR,
    NODE_LAMBDA,
    NODE_CALL,
    NODE_OPERATION, /* `op`, which may be OP_PRIMITIVE */
    NODE_SEQUENCE,
    /* These two appear only in a sequence, and bind variables for the rest of it. */
    NODE_BIND,
    NODE_FIX /* lambdas that may refer to each other, each bound to its `variable` */
} node_kind;

typedef struct node_list {
    struct node **at;
    size_t count;
} node_list;

typedef struct node {
    node_kind kind;
    node_list children;
    value constant; /* 0 in any other kind of node */
    variable *variable;
    global *global;
    opcode op;
    const primitive *primitive;
    /* For a lambda, whose one child is its body. */
    struct {
        variable **at;
        size_t count;
    } parameters;
    procedure *procedure;
    struct node *group; /* its NODE_FIX */
    int32_t label;      /* of a loop's head */
    bool is_loop;       /* of a NODE_FIX: every use is a tail call, so it needs no closures */
} node;

#define NODE(kind, ...) make_node(kind, (node *[]){__VA_ARGS__, NULL})
node *make_node(node_kind kind, node *const *children);
node *constant_node(value constant);
procedure *make_procedure(const char *name);
node *make_thunk(node *body);

/* A definition, or an expression if `identifier` is 0. */
typedef struct body_item {
    value identifier, expression;
    long line;
} body_item;
typedef struct body_items {
    body_item *at;
    size_t count;
} body_items;

value rewrite(value form, const global *keyword, scope where);
node *expand(value form, scope where);
node *expand_named(value form, scope where, const char *name);
node *expand_call(value form, scope where);
node *expand_body(value forms, scope where);
node *global_node(global *g);
variable *declare(value identifier, scope where, scope boundary);
/* Flattens `form` into items. Definitions extend `*where`, unless that is the top level. */
void scan_body_form(value form, scope *where, scope boundary, body_items *items);
void find_loops(node *sequence);
special_form expand_lambda, expand_begin, expand_define, expand_import, expand_cond_expand;
value select_by_features(value form);
void define_special_forms(void);

/* Returns the list of the procedures in `thunk`, which captures nothing. */
procedure *generate(node *thunk);
void find_live_registers(procedure *p);

#endif
