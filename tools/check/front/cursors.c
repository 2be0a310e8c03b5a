/* Conveniences over libclang's cursors, locations and strings. */
#include "reader.h"

const char *take_string(CXString string) {
    const char *text = clang_getCString(string);
    text = text ? copy_of(text, strlen(text)) : "";
    clang_disposeString(string);
    return text;
}

static source *source_of(reader *r, CXFile file) {
    if (!file) return NULL;
    source **known = (source **)table_at(&r->sources, &file, sizeof file);
    if (!*known) {
        size_t size = 0;
        const char *text = clang_getFileContents(r->clang, file, &size);
        *known = source_at(take_string(clang_getFileName(file)), text ? text : "", text ? size : 0);
        (*known)->is_system =
            clang_Location_isInSystemHeader(clang_getLocationForOffset(r->clang, file, 0));
    }
    return *known;
}

static position position_in(reader *r, CXFile file, unsigned offset) {
    source *text = source_of(r, file);
    return (position){text, text && offset <= text->size ? offset : 0};
}

position position_of(reader *r, CXSourceLocation location) {
    CXFile file;
    unsigned offset;
    clang_getFileLocation(location, &file, NULL, NULL, &offset);
    return position_in(r, file, offset);
}

position start_of(reader *r, CXCursor cursor) {
    CXFile file;
    unsigned offset;
    clang_getExpansionLocation(clang_getRangeStart(clang_getCursorExtent(cursor)), &file, NULL,
                               NULL, &offset);
    return position_in(r, file, offset);
}

static enum CXChildVisitResult add_child(CXCursor cursor, CXCursor parent, CXClientData list) {
    (void)parent;
    APPEND(*(cursor_list *)list, cursor);
    return CXChildVisit_Continue;
}

cursor_list children_of(CXCursor cursor) {
    cursor_list children = {0};
    clang_visitChildren(cursor, add_child, &children);
    return children;
}

cursor_list operands_of(CXCursor cursor) {
    cursor_list children = children_of(cursor);
    size_t kept = 0;
    FOR_EACH (each, children)
        if (clang_isExpression(each.kind) || clang_isStatement(each.kind))
            children.at[kept++] = each;
    children.count = kept;
    return children;
}

bool evaluate(CXCursor cursor, uint64_t *value) {
    CXEvalResult result = clang_Cursor_Evaluate(cursor);
    if (!result) return false;
    bool is_integer = clang_EvalResult_getKind(result) == CXEval_Int;
    if (is_integer) *value = (uint64_t)clang_EvalResult_getAsLongLong(result);
    clang_EvalResult_dispose(result);
    return is_integer;
}

bool is_in_system_header(CXCursor cursor) {
    return clang_Location_isInSystemHeader(clang_getCursorLocation(cursor));
}

bool is_marked_no_collect(CXCursor declaration) {
    if (!clang_Cursor_hasAttrs(declaration)) return false;
    cursor_list children = children_of(declaration);
    FOR_EACH (each, children)
        if (each.kind == CXCursor_AnnotateAttr && equal(name_of(each), "tenure_no_collect"))
            return true;
    return false;
}

typedef struct meaning {
    CXCursor declaration;
    void *value;
    struct meaning *next; /* with the same hash */
} meaning;

void **meaning_of(reader *r, CXCursor declaration) {
    declaration = clang_getCanonicalCursor(declaration);
    unsigned hash = clang_hashCursor(declaration);
    meaning **chain = (meaning **)table_at(&r->declarations, &hash, sizeof hash);
    for (meaning *known = *chain; known; known = known->next)
        if (clang_equalCursors(known->declaration, declaration)) return &known->value;
    *chain = NEW(meaning, declaration, NULL, *chain);
    return &(*chain)->value;
}

const char *pretty_printed(CXCursor declaration, bool with_body) {
    CXPrintingPolicy policy = clang_getCursorPrintingPolicy(declaration);
    clang_PrintingPolicy_setProperty(policy, CXPrintingPolicy_TerseOutput, !with_body);
    clang_PrintingPolicy_setProperty(policy, CXPrintingPolicy_AnonymousTagLocations, false);
    const char *text = take_string(clang_getCursorPrettyPrinted(declaration, policy));
    clang_PrintingPolicy_dispose(policy);
    return text;
}
