/* Reads a `tn_layout` from its initialiser, so that it does not matter which macro wrote it. */
#include "reader.h"

enum { TAIL_BITS = 3, TRACED_FLAG = 8, KIND_SHIFT = 24 /* in a count */ };

static CXCursor find_descendant(CXCursor cursor, enum CXCursorKind kind) {
    if (cursor.kind == kind) return cursor;
    cursor_list children = children_of(cursor);
    FOR_EACH (each, children) {
        CXCursor found = find_descendant(each, kind);
        if (!clang_Cursor_isNull(found)) return found;
    }
    return clang_getNullCursor();
}

/* The initialiser of the member `name` in `list`, which gives the members in order. */
static CXCursor member_value(reader *r, CXCursor list, const char *name) {
    const record *described = read_type(r, clang_getCursorType(list))->record;
    cursor_list values = operands_of(list);
    for (size_t i = 0; described && i < described->fields.count && i < values.count; i++)
        if (equal(described->fields.at[i]->name, name)) return values.at[i];
    return clang_getNullCursor();
}

static size_t member_number(reader *r, CXCursor list, const char *name) {
    uint64_t number = 0;
    CXCursor value = member_value(r, list, name);
    return !clang_Cursor_isNull(value) && evaluate(value, &number) ? number : 0;
}

static void read_listed_fields(reader *r, layout *made, CXCursor reference) {
    if (clang_Cursor_isNull(reference)) return;
    CXCursor list = clang_Cursor_getVarDeclInitializer(clang_getCursorReferenced(reference));
    cursor_list rows = operands_of(list);
    FOR_EACH (row, rows) {
        CXCursor name = find_descendant(row, CXCursor_StringLiteral);
        if (clang_Cursor_isNull(name)) continue;
        size_t count = member_number(r, row, "count");
        APPEND(made->fields,
               (listed_field){name_of(name), member_number(r, row, "offset"),
                              count % (1 << KIND_SHIFT), count >> KIND_SHIFT & KIND_INNER});
    }
}

void read_layout(reader *r, CXCursor variable) {
    CXCursor list = clang_Cursor_getVarDeclInitializer(variable);
    if (list.kind != CXCursor_InitListExpr) return;
    CXCursor named = find_descendant(member_value(r, list, "size"), CXCursor_TypeRef);
    if (clang_Cursor_isNull(named)) return;
    record *described = read_type(r, clang_getCursorType(named))->record;
    if (!described) return;
    size_t flags = member_number(r, list, "flags");
    layout *made =
        NEW(layout, name_of(variable), start_of(r, variable), described,
            member_number(r, list, "size"), flags & TAIL_BITS, .is_traced = flags & TRACED_FLAG);
    read_listed_fields(r, made,
                       find_descendant(member_value(r, list, "fields"), CXCursor_DeclRefExpr));
    read_global(r, variable)->layout_of = described;
    APPEND(r->program->layouts, made);
}
