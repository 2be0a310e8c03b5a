/* Copies functions and variables, and links those of one name across files unless they are static.
 * A static function in a header is read only if something refers to it. */
#include "reader.h"

static bool is_external(CXCursor declaration) {
    return clang_getCursorLinkage(declaration) == CXLinkage_External;
}

static bool is_in_tenure_header(reader *r, CXCursor declaration) {
    const source *file = position_of(r, clang_getCursorLocation(declaration)).file;
    return file && starts_with(name_of(declaration), "tn_") && ends_with(file->path, ".h") &&
           (ends_with(file->path, format("/tenure%s", strrchr(file->path, '/'))));
}

static function *link_function(reader *r, const char *name, bool external, bool is_defined_here) {
    if (!external) return NEW(function, .name = name);
    function **shared = (function **)table_named(&r->program->functions_by_name, name);
    if (!*shared) *shared = NEW(function, .name = name, .is_external = true);
    if (!is_defined_here || !(*shared)->is_defined) return *shared;
    function *another = NEW(function, .name = name, .is_external = true,
                            .other_definition = (*shared)->other_definition);
    return (*shared)->other_definition = another;
}

function *read_function(reader *r, CXCursor declaration) {
    function **meaning = (function **)meaning_of(r, declaration);
    if (*meaning) return *meaning;
    CXCursor first = clang_getCanonicalCursor(declaration);
    CXCursor definition = clang_getCursorDefinition(declaration);
    const char *name = name_of(declaration);
    bool has_body = !clang_Cursor_isNull(definition);
    bool is_system = has_body ? is_in_system_header(definition)
                              : is_in_system_header(first) || is_in_system_header(declaration);
    const library_function *library =
        find_library_function(name, is_system, is_in_tenure_header(r, first));
    function *f = *meaning = link_function(r, name, is_external(first) && !library, has_body);
    f->library = library;
    f->result_spelling = take_string(clang_getTypeSpelling(clang_getCursorResultType(declaration)));
    if (!f->type) f->type = read_type(r, clang_getCursorType(declaration));
    f->never_returns |= f->type->never_returns || strstr(pretty_printed(first, false), "_Noreturn");
    f->is_marked_no_collect |= is_marked_no_collect(declaration) || f->type->is_marked_no_collect ||
                               (has_body && is_marked_no_collect(definition)) ||
                               list_has(&r->program->no_collect_names, name);
    if (has_body && !library) {
        f->is_defined = true;
        APPEND(r->bodies, (pending_body){f, definition});
    }
    return f;
}

global *read_global(reader *r, CXCursor declaration) {
    global **meaning = (global **)meaning_of(r, declaration);
    if (!*meaning) {
        const char *name = name_of(declaration);
        global **shared = is_external(declaration)
                              ? (global **)table_named(&r->program->globals_by_name, name)
                              : meaning;
        if (!*shared) {
            *shared = NEW(global, .name = name);
            APPEND(r->program->globals, *shared);
        }
        *meaning = *shared;
    }
    global *g = *meaning;
    bool defines = clang_Cursor_getStorageClass(declaration) != CX_SC_Extern;
    if (!g->type || (defines && !g->is_defined)) {
        g->type = read_type(r, clang_getCursorType(declaration));
        g->at = position_of(r, clang_getCursorLocation(declaration));
        g->is_defined = defines;
        g->is_marked_no_collect |= is_marked_no_collect(declaration);
    }
    return g;
}

local *read_local(reader *r, CXCursor declaration) {
    local **meaning = (local **)meaning_of(r, declaration);
    if (*meaning) return *meaning;
    const type *t = read_type(r, clang_getCursorType(declaration));
    /* libclang gives a parameter's type as it was written. */
    if (declaration.kind == CXCursor_ParmDecl &&
        (t->kind == TYPE_ARRAY || t->kind == TYPE_FUNCTION))
        t = NEW(type, TYPE_POINTER, 8, .target = t->kind == TYPE_ARRAY ? t->target : t);
    return *meaning = NEW(
               local, name_of(declaration), t, position_of(r, clang_getCursorLocation(declaration)),
               .is_marked_no_collect = is_marked_no_collect(declaration),
               .is_register = clang_Cursor_getStorageClass(declaration) == CX_SC_Register);
}

label *read_label(reader *r, CXCursor cursor) {
    if (cursor.kind != CXCursor_LabelStmt) cursor = children_of(cursor).at[0];
    label **known = (label **)table_named(&r->labels, name_of(cursor));
    return *known ? *known : (*known = allocate(sizeof **known));
}

static void add_function(reader *r, function *f) {
    f->unit = r->unit;
    number_nodes(f->body, &f->nodes);
    FOR_EACH (n, f->nodes)
        if (n->kind >= NODE_CASE && n->kind <= NODE_COMPUTED_GOTO) APPEND(f->jumps, n);
    APPEND(r->program->functions, f);
}

static void read_body(reader *r, function *f, CXCursor definition) {
    r->labels = (table){0};
    f->at = position_of(r, clang_getCursorLocation(definition));
    f->end = position_of(r, clang_getRangeEnd(clang_getCursorExtent(definition)));
    if (f->end.offset) f->end.offset--;
    for (int i = 0; i < clang_Cursor_getNumArguments(definition); i++)
        APPEND(f->parameters, read_local(r, clang_Cursor_getArgument(definition, (unsigned)i)));
    cursor_list parts = operands_of(definition);
    f->body =
        parts.count ? read_node(r, parts.at[parts.count - 1]) : new_node(r, NODE_BLOCK, definition);
    finish_operators(r, definition);
    resolve_aliases(f->body);
    add_function(r, f);
}

/* The initialisers of globals can take addresses, so they become the body of a function. */
static void read_variable(reader *r, CXCursor declaration, node *initialisers) {
    global *g = read_global(r, declaration);
    APPEND(r->unit->globals, g);
    CXCursor value = clang_Cursor_getVarDeclInitializer(declaration);
    const type *element = element_type(g->type);
    if (clang_Cursor_isNull(value) || is_record_named(element, "tn_field")) return;
    if (is_record_named(g->type, "tn_layout")) return read_layout(r, declaration);
    if (element->kind != TYPE_POINTER && element->kind != TYPE_RECORD) return;
    node *initial = read_node(r, value);
    g->storage.is_assigned |= addressed_place(initial) != NULL;
    APPEND(initialisers->children, initial);
    finish_operators(r, declaration);
}

void read_declarations(reader *r) {
    node *initialisers = NEW(node, NODE_BLOCK, .type = &void_type);
    cursor_list all = children_of(clang_getTranslationUnitCursor(r->clang));
    FOR_EACH (each, all) {

        if (each.kind == CXCursor_VarDecl && !is_in_system_header(each))
            read_variable(r, each, initialisers);
        if (each.kind != CXCursor_FunctionDecl || !clang_isCursorDefinition(each)) continue;
        const source *file = start_of(r, each).file;
        bool is_in_header = file && ends_with(file->path, ".h") &&
                            !clang_Location_isFromMainFile(clang_getCursorLocation(each));
        if (!is_in_header || is_external(each)) read_function(r, each);
    }
    add_function(r, NEW(function, "(initialisers)", &void_type, .body = initialisers));
    FOR_EACH (pending, r->bodies) read_body(r, pending.function, pending.definition);
}
