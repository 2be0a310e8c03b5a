/* The whole program: its functions, globals and layouts, and what has been inferred about them. */
#ifndef CHECK_PROGRAM_H
#define CHECK_PROGRAM_H

#include "library.h"
#include "tree.h"

typedef struct global {
    const char *name;
    const type *type;
    position at;
    bool is_defined, is_marked_no_collect;
    storage storage;
    record *layout_of; /* if it is a layout */
} global;

/* The values of `tn_slot_kind`. */
enum { KIND_POINTER = 1, KIND_INNER = 2 };

typedef struct listed_field {
    const char *name;
    size_t offset, count;
    bool is_inner;
} listed_field;

typedef struct layout {
    const char *name;
    position at;
    record *record;
    size_t size;
    enum { TAIL_NONE, TAIL_DATA, TAIL_SLOTS, TAIL_STRUCTS } tail;
    bool is_traced;
    LIST(listed_field) fields;
} layout;

/* One translation unit. */
typedef struct unit {
    LIST(global *) globals;

} unit;

typedef LIST(struct function *) function_list;

typedef struct function {
    const char *name;
    const type *type;
    const char *result_spelling;
    position at, end;
    unit *unit;
    const library_function *library;   /* for Tenure's and the C library's */
    struct function *other_definition; /* several programs in one build may share a name */
    LIST(local *) parameters;
    node *body;
    node_list nodes;
    node_list jumps; /* those that are gotos, labels or cases */
    bool is_defined, is_external, is_marked_no_collect, never_returns;

    struct code *code;
    function_list callers;
    bool is_passed;                   /* as an argument */
    bool is_address_taken;            /* in any other way, or by a callee that keeps it */
    bool may_collect;                 /* and then return */
    const struct instruction *reason; /* the call in it that does */
    bool is_sheltered;                /* it runs only inside no-collection scopes */
    int shelter_change; /* 1 if it opens such a scope for its caller, -1 if it ends one */
    struct summary *summary;
    bool is_queued, is_seen;
} function;

typedef struct program {
    function_list functions; /* those with bodies */
    LIST(layout *) layouts;
    LIST(record *) records;
    LIST(global *) globals;
    table functions_by_name, globals_by_name, records_by_place, aliases;
    size_t field_count;
    bool has_conservative_stacks;
    bool registers_by_pointer;   /* so an address that has escaped may have become a root */
    bool ignores_plain_pointers; /* its values are NaN-boxed, and only boxes count as references */
    string_list value_types, no_collect_names;
} program;

#endif
