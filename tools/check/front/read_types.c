/* Copies types. Typedef names are kept, since they are what tells a value from a number. */
#include "reader.h"

const type void_type = {.kind = TYPE_VOID};

typedef struct record_reading {
    reader *reader;
    record *record;
    size_t next;
    bool is_new;
} record_reading;

static enum CXVisitorResult add_field(CXCursor cursor, CXClientData data) {
    record_reading *reading = data;
    reader *r = reading->reader;
    record *owner = reading->record;
    if (reading->is_new) {
        long long bits = clang_Cursor_getOffsetOfField(cursor);
        const char *name = name_of(cursor);
        field *made = NEW(field, .name = strchr(name, '(') ? "" : name, .owner = owner,
                          .type = &void_type, .offset = bits < 0 ? 0 : (size_t)bits / 8,
                          .at = position_of(r, clang_getCursorLocation(cursor)),
                          .is_marked_no_collect = is_marked_no_collect(cursor));
        APPEND(owner->fields, made);
        made->type = read_type(r, clang_getCursorType(cursor));
        made->bit = (uint64_t)2 << r->program->field_count++ % 63;
    }
    if (reading->next < owner->fields.count)
        *meaning_of(r, cursor) = owner->fields.at[reading->next++];
    return CXVisit_Continue;
}

static const char *record_name(CXCursor declaration) {
    if (clang_Cursor_isAnonymous(declaration)) return "(unnamed)";
    const char *name = name_of(declaration);
    return *name ? name : take_string(clang_getTypeSpelling(clang_getCursorType(declaration)));
}

/* Two files may define different structs with one name, so a definition is known by its place. */
static record *read_record(reader *r, CXType clang_type) {
    CXCursor declaration = clang_getTypeDeclaration(clang_type);
    record **meaning = (record **)meaning_of(r, declaration);
    if (*meaning) return *meaning;
    long long size = clang_Type_getSizeOf(clang_type);
    position at = position_of(r, clang_getCursorLocation(declaration));
    const char *name = record_name(declaration), *key = name;
    if (size >= 0) {
        /* One macro can define several unnamed structs at one place. */
        const char *members = equal(name, "(unnamed)") ? pretty_printed(declaration, true) : "";
        key = format("%s %p %u %lld %s", name, (void *)at.file, at.offset, size, members);
    }
    record **shared = (record **)table_named(&r->program->records_by_place, key);
    record_reading reading = {r, *shared, 0, !*shared};
    if (reading.is_new) {
        reading.record = *shared = NEW(record, .name = name, .is_complete = size >= 0,
                                       .is_union = declaration.kind == CXCursor_UnionDecl);
        APPEND(r->program->records, reading.record);
    }
    *meaning = reading.record;
    clang_Type_visitFields(clang_type, add_field, &reading);
    return reading.record;
}

field *read_field(reader *r, CXCursor declaration) {
    read_type(r, clang_getCursorType(clang_getCursorSemanticParent(declaration)));
    return *meaning_of(r, declaration);
}

static void name_type(reader *r, type *t, const type *underlying, const char *name, bool is_own) {
    *t = *underlying;
    if (equal(name, "size_t")) t->is_count = true;
    if (equal(name, "intptr_t")) t->is_count = false;
    if (!is_own && !list_has(&r->program->value_types, name)) return;
    alias **shared = (alias **)table_named(&r->program->aliases, name);
    if (!*shared) *shared = NEW(alias, name, list_has(&r->program->value_types, name));
    t->alias = *shared;
    t->underlying = underlying;
}

static void read_sugared(reader *r, type *t, CXType clang_type) {
    if (clang_type.kind == CXType_Elaborated) {
        *t = *read_type(r, clang_Type_getNamedType(clang_type));
    } else if (clang_type.kind == CXType_Typedef) {
        CXCursor declaration = clang_getTypeDeclaration(clang_type);
        name_type(r, t, read_type(r, clang_getTypedefDeclUnderlyingType(declaration)),
                  name_of(declaration), !is_in_system_header(declaration));
        t->is_marked_no_collect |= is_marked_no_collect(declaration);
    } else { /* typeof, of which libclang shows only the name and the canonical type */
        const char *name = take_string(clang_getTypedefName(clang_type));
        name_type(r, t, read_type(r, clang_getCanonicalType(clang_type)), name,
                  *table_named(&r->program->aliases, name) != NULL);
    }
}

static void read_plain(reader *r, type *t, CXType clang_type) {
    CXType canonical = clang_getCanonicalType(clang_type);
    switch (clang_type.kind) {
    case CXType_Invalid:
    case CXType_Void:
        return;
    case CXType_FunctionProto:
    case CXType_FunctionNoProto:
        t->kind = TYPE_FUNCTION;
        t->signature = take_string(clang_getTypeSpelling(canonical));
        t->never_returns = ends_with(t->signature, "__attribute__((noreturn))");
        t->target = read_type(r, clang_getResultType(clang_type));
        return;
    case CXType_Atomic:
        *t = *read_type(r, clang_Type_getValueType(clang_type));
        return;
    case CXType_Pointer:
        t->kind = TYPE_POINTER;
        t->target = read_type(r, clang_getPointeeType(clang_type));
        break;
    case CXType_ConstantArray:
    case CXType_IncompleteArray:
    case CXType_VariableArray:
        t->kind = TYPE_ARRAY;
        t->target = read_type(r, clang_getArrayElementType(clang_type));
        break;
    case CXType_Record:
        t->kind = TYPE_RECORD;
        t->record = read_record(r, clang_type);
        break;
    case CXType_Long:
    case CXType_LongLong:
    case CXType_ULong:
    case CXType_ULongLong:
        t->kind = TYPE_WORD;
        t->is_count = clang_type.kind == CXType_Long || clang_type.kind == CXType_LongLong;
        break;
    default:
        t->kind = TYPE_NUMBER;
        if (clang_type.kind != CXType_Double) return;
    }
    long long size = clang_Type_getSizeOf(canonical);
    t->size = size < 0 ? 0 : (size_t)size;
}

const type *read_type(reader *r, CXType clang_type) {
    const type *known = *table_at(&r->types, clang_type.data, sizeof clang_type.data);
    if (known) return known;
    /* It enters the table only when finished. A cycle always passes a record, which ends it. */
    type *t = allocate(sizeof *t);
    CXType canonical = clang_getCanonicalType(clang_type);
    if (clang_type.kind != canonical.kind)
        read_sugared(r, t, clang_type);
    else
        read_plain(r, t, clang_type);
    t->is_const = clang_isConstQualifiedType(canonical);
    *table_at(&r->types, clang_type.data, sizeof clang_type.data) = t;
    return t;
}
