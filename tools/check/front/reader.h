/* Shared by the files that copy one translation unit out of libclang. */
#ifndef CHECK_READER_H
#define CHECK_READER_H

#include <clang-c/Index.h>

#include "model/program.h"

typedef LIST(CXCursor) cursor_list;

typedef struct pending_body {
    function *function;
    CXCursor definition;
} pending_body;

typedef struct reader {
    program *program;
    unit *unit;
    CXTranslationUnit clang;
    table sources, types, declarations;
    LIST(pending_body) bodies;
    unsigned depth;
    position too_deep;
    table labels;       /* of the current function */
    node_list binaries; /* its binary operators but `=`, in the order of their tokens */
} reader;

/* cursors.c */
const char *take_string(CXString string);
static inline const char *name_of(CXCursor cursor) {
    return take_string(clang_getCursorSpelling(cursor));
}
position position_of(reader *r, CXSourceLocation location);
position start_of(reader *r, CXCursor cursor);
cursor_list children_of(CXCursor cursor);
/* The children that are expressions or statements. */
cursor_list operands_of(CXCursor cursor);
bool evaluate(CXCursor cursor, uint64_t *value);
bool is_in_system_header(CXCursor cursor);
bool is_marked_no_collect(CXCursor declaration);
/* What has been made of a declaration, or NULL. The address stays good. */
void **meaning_of(reader *r, CXCursor declaration);
const char *pretty_printed(CXCursor declaration, bool with_body);

/* read_types.c */
extern const type void_type;
const type *read_type(reader *r, CXType clang_type);
field *read_field(reader *r, CXCursor declaration);

/* read_declarations.c */
function *read_function(reader *r, CXCursor declaration);
global *read_global(reader *r, CXCursor declaration);
local *read_local(reader *r, CXCursor declaration);
label *read_label(reader *r, CXCursor cursor);
void read_declarations(reader *r);

/* aliases.c */
void resolve_aliases(node *body);

/* read_layouts.c */
void read_layout(reader *r, CXCursor variable);

/* read_statements.c and read_expressions.c */
node *new_node(reader *r, node_kind kind, CXCursor cursor);
node *with_operands(reader *r, node_kind kind, CXCursor cursor);
node *read_node(reader *r, CXCursor cursor);
node *read_expression(reader *r, CXCursor cursor);

/* read_operators.c */
const char *unary_operator(reader *r, CXCursor cursor, CXCursor operand);
bool is_assignment(reader *r, CXCursor cursor, CXCursor left);
/* Sets `op` in `n`, at once or in `finish_operators`. Call it between the two operands. */
void read_binary_operator(reader *r, CXCursor cursor, node *n);
void finish_operators(reader *r, CXCursor declaration);

#endif
