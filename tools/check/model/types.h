/* C's types, as far as they matter for references. A struct has one `record` in the whole program,
 * so what one file says of it holds in the others. */
#ifndef CHECK_TYPES_H
#define CHECK_TYPES_H

#include "base/source.h"

typedef enum type_kind {
    TYPE_VOID,
    TYPE_NUMBER, /* too small for a reference, or floating */
    TYPE_WORD,   /* an integer of 8 bytes */
    TYPE_POINTER,
    TYPE_ARRAY,
    TYPE_RECORD,
    TYPE_FUNCTION
} type_kind;

/* A typedef name of the program's own. */
typedef struct alias {
    const char *name;
    bool is_value; /* a word of this type may be a reference */
} alias;

typedef struct type {
    type_kind kind;
    size_t size;               /* 0 if it is unknown */
    const struct type *target; /* of a pointer or an array */
    struct record *record;
    alias *alias;
    const struct type *underlying; /* what `alias` stands for */
    const char *signature;         /* of a function */
    bool is_count;                 /* a signed word, or a size_t */
    bool is_const, is_marked_no_collect, never_returns;
} type;

/* What has been learnt of a field or a global. */
typedef struct storage {
    unsigned holds;     /* the `trait`s of what is stored in it */
    bool is_assigned;   /* by code that is being checked */
    bool is_registered; /* as a root */
    bool has_escaped;   /* its address goes where it cannot be followed */
    bool is_pinned;     /* something pins what it holds */
    bool is_steady;     /* what it refers to is always pinned or immobile */
} storage;

typedef struct field {
    const char *name;
    const type *type;
    struct record *owner;
    size_t offset;
    position at;
    uint64_t bit;  /* stands for it in sets of fields, and is shared with few others */
    bool is_slot;  /* a layout lists it */
    bool is_inner; /* as TN_INNER */
    bool is_marked_no_collect;
    storage storage;
    position store; /* of a reference, while it is part of an object */
} field;

/* In a set of fields: memory that is not a field. */
#define NO_FIELD_BIT ((uint64_t)1)

typedef struct record {
    const char *name;
    LIST(field *) fields;
    bool is_union, is_complete;
    bool is_object;    /* a pointer to one is a reference */
    bool is_value;     /* a wrapper around one slot */
    bool is_described; /* a static layout lists all its slots */
    bool is_traced;
    bool has_immobile_instances, has_movable_instances;
} record;

bool is_record_named(const type *t, const char *name);
/* The struct that `t` points at, or NULL. */
record *pointee_record(const type *t);
const type *element_type(const type *t);

bool is_value_type(const type *t);
bool is_object_pointer(const type *t);
static inline bool is_reference_type(const type *t) {
    return is_value_type(t) || is_object_pointer(t);
}
/* Whether it is a struct or an array, and not a value in a wrapper. */
bool is_aggregate(const type *t);
/* Whether a variable of this scalar type is worth following. */
bool can_hold_reference(const type *t);
/* Whether any part is a reference by its type or by a layout. */
bool contains_reference(const type *t);

#endif
