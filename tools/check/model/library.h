/* What the functions of Tenure and of the C library do. */
#ifndef CHECK_LIBRARY_H
#define CHECK_LIBRARY_H

#include "base/support.h"

typedef enum library_result {
    RETURNS_OTHER,
    RETURNS_NEW_OBJECT,
    RETURNS_NEW_SLOTS,
    RETURNS_IMMOBILE,
    RETURNS_REFERENCE,
    RETURNS_RESIZED,
    RETURNS_SUBJECT,
    RETURNS_INSIDE_SUBJECT
} library_result;

typedef enum library_role {
    ROLE_NONE,
    ROLE_REGISTERS, /* the subject is the address of roots; any argument after it counts them */
    ROLE_REGISTERS_RANGE,
    ROLE_VISITS,
    ROLE_PUSHES_SLOTS,
    ROLE_READS_SUBJECT,
    ROLE_POPS,
    ROLE_UNWINDS,
    ROLE_LEAVES_FRAMES,
    ROLE_KEEPS_ALIVE,
    ROLE_PINS,
    ROLE_UNPINS,
    ROLE_BEGINS_SHELTER,
    ROLE_ENDS_SHELTER,
    ROLE_DEFERS_CALLBACK, /* it takes a function, but does not call it on this thread now */
    ROLE_COPIES,
    ROLE_FILLS,
    ROLE_SORTS,
    ROLE_SETS_JUMP,
    ROLE_JUMPS,
    ROLE_EXPECTS,
    ROLE_BOXES_NANS
} library_role;

typedef struct library_function {
    const char *names; /* each followed by a space */
    bool may_collect;
    library_result result;
    library_role role;
    unsigned subject; /* the argument that the result or the role is about */
} library_function;

/* NULL for a function of the program's own. */
const library_function *find_library_function(const char *name, bool is_in_system_header,
                                              bool is_in_tenure_header);

#endif
