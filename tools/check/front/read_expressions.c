/* Copies expressions, folding integer constants. */
#include "reader.h"

static node *wrapped(reader *r, node_kind kind, CXCursor cursor, node *operand) {
    node *n = new_node(r, kind, cursor);
    APPEND(n->children, operand);
    return n;
}

static node *dereferenced(node *pointer) {
    node *n = NEW(node, NODE_DEREFERENCE, .at = pointer->at, .start = pointer->start,
                  .type = pointer->type->target ? pointer->type->target : &void_type);
    APPEND(n->children, pointer);
    return n;
}

static node *constant_or_other(reader *r, CXCursor cursor) {
    node *n = new_node(r, NODE_OTHER, cursor);
    if (evaluate(cursor, &n->value)) n->kind = NODE_CONSTANT;
    return n;
}

static node *folded(node *n, CXCursor cursor) {
    FOR_EACH (operand, n->children)
        if (operand->kind != NODE_CONSTANT) return n;
    if (n->kind == NODE_CAST && n->type->kind == TYPE_POINTER)
        n->value = child(n, 0)->value;
    else if (!evaluate(cursor, &n->value))
        return n;
    n->kind = NODE_CONSTANT;
    return n;
}

static node *read_name(reader *r, CXCursor cursor) {
    CXCursor declaration = clang_getCursorReferenced(cursor);
    if (declaration.kind == CXCursor_EnumConstantDecl) return constant_or_other(r, cursor);
    node *n = new_node(r, NODE_OTHER, cursor);
    if (declaration.kind == CXCursor_FunctionDecl) {
        n->kind = NODE_FUNCTION;
        n->function = read_function(r, declaration);
    } else if (clang_Cursor_hasVarDeclGlobalStorage(declaration) == 1) {
        if (n->type->is_const && !n->type->target && !n->type->record &&
            evaluate(cursor, &n->value))
            return n->kind = NODE_CONSTANT, n;
        n->kind = NODE_GLOBAL;
        n->global = read_global(r, declaration);
    } else if (declaration.kind == CXCursor_VarDecl || declaration.kind == CXCursor_ParmDecl) {
        n->kind = NODE_LOCAL;
        n->local = read_local(r, declaration);
        n->type = n->local->type;
    }
    return n;
}

/* libclang leaves out the step into an unnamed struct or union, which this puts back. */
static node *within_unnamed_members(node *base, const record *owner) {
    if (!base->type->record) return NULL;
    if (base->type->record == owner) return base;
    FOR_EACH (member, base->type->record->fields) {
        if (*member->name) continue;
        node *step = NEW(node, NODE_MEMBER, .type = member->type, .at = base->at,
                         .start = base->start, .field = member);
        APPEND(step->children, base);
        node *found = within_unnamed_members(step, owner);
        if (found) return found;
    }
    return NULL;
}

static node *read_member(reader *r, CXCursor cursor, CXCursor operand) {
    node *base = read_node(r, operand);
    if (base->type->kind != TYPE_RECORD) base = dereferenced(base);
    field *member = read_field(r, clang_getCursorReferenced(cursor));
    if (!member) return wrapped(r, NODE_OTHER, cursor, base);
    node *holder = within_unnamed_members(base, member->owner);
    node *n = wrapped(r, NODE_MEMBER, cursor, holder ? holder : base);
    n->field = member;
    return n;
}

static node *read_unary(reader *r, CXCursor cursor, CXCursor operand) {
    const char *spelling = unary_operator(r, cursor, operand);
    node *inner = read_node(r, operand);
    if (equal(spelling, "__extension__") || equal(spelling, "+")) return inner;
    if (equal(spelling, "++") || equal(spelling, "--"))
        return wrapped(r, NODE_UPDATE, cursor, inner);
    if (equal(spelling, "&"))
        return inner->kind == NODE_FUNCTION ? inner : wrapped(r, NODE_ADDRESS, cursor, inner);
    if (equal(spelling, "*")) {
        node *n = wrapped(r, NODE_DEREFERENCE, cursor, inner);
        return n->type->kind == TYPE_FUNCTION ? inner : n;
    }
    return folded(wrapped(r, equal(spelling, "!") ? NODE_NOT : NODE_OTHER, cursor, inner), cursor);
}

static node *read_binary(reader *r, CXCursor cursor, cursor_list operands) {
    bool assigns = is_assignment(r, cursor, operands.at[0]);
    node *n = wrapped(r, assigns ? NODE_ASSIGN : NODE_BINARY, cursor, read_node(r, operands.at[0]));
    if (!assigns) read_binary_operator(r, cursor, n);
    APPEND(n->children, read_node(r, operands.at[1]));
    return folded(n, cursor);
}

/* A value of which only the type is known, as if it were loaded from somewhere. */
static node *opaque(reader *r, CXCursor cursor, node *effects) {
    return wrapped(r, NODE_DEREFERENCE, cursor, wrapped(r, NODE_OTHER, cursor, effects));
}

static bool is_argument_list(const type *t) {
    const record *r = t->target ? t->target->record : t->record;
    return r && starts_with(r->name, "__va_list");
}

static node *read_implicit_cast(reader *r, CXCursor cursor, CXCursor operand) {
    node *inner = read_node(r, operand);
    const type *from = inner->type, *to = read_type(r, clang_getCursorType(cursor));
    if (from->kind == TYPE_ARRAY && to->kind == TYPE_POINTER && inner->kind == NODE_OTHER)
        return inner;
    if (is_argument_list(from) && !is_argument_list(to)) {
        node *next = opaque(r, cursor, inner);
        next->is_va_arg = true;
        return next;
    }
    bool is_same = from->kind == to->kind && from->alias == to->alias &&
                   from->record == to->record &&
                   (from->kind != TYPE_POINTER || from->target == to->target);
    /* The last two are decays. A parameter that was written as an array still seems to be one. */
    if (is_same || to->kind == TYPE_VOID || to->kind == TYPE_ARRAY || to->kind == TYPE_FUNCTION ||
        from->kind == TYPE_ARRAY || from->kind == TYPE_FUNCTION)
        return inner;
    return folded(wrapped(r, NODE_CAST, cursor, inner), cursor);
}

/* libclang has no kinds for these, so they are told apart by their shapes. */
static node *read_unexposed(reader *r, CXCursor cursor, cursor_list operands) {
    const type *result = read_type(r, clang_getCursorType(cursor));
    cursor_list children = children_of(cursor);
    if (children.count > 1 && children.at[0].kind == CXCursor_TypeRef &&
        result->kind == TYPE_WORD && children.at[1].kind == CXCursor_MemberRef)
        return constant_or_other(r, cursor); /* offsetof */
    if (operands.count == 0) return new_node(r, NODE_OTHER, cursor);
    if (operands.count == 1) return read_implicit_cast(r, cursor, operands.at[0]);
    if (operands.count == 4 && clang_equalRanges(clang_getCursorExtent(operands.at[0]),
                                                 clang_getCursorExtent(operands.at[1]))) {
        node *either = wrapped(r, NODE_BINARY, cursor, read_node(r, operands.at[0]));
        either->op = OPERATOR_OTHERWISE;
        APPEND(either->children, read_node(r, operands.at[3]));
        return either;
    }
    node *n = with_operands(r, NODE_OTHER, cursor);
    if (child(n, 0)->type->kind != TYPE_POINTER) /* a designated initialiser, or a choice */
        return n->kind = NODE_LIST, n;
    if (operands.count == 2) return dereferenced(child(n, 0)); /* an atomic load */
    if (operands.count == 3 && result->kind == TYPE_VOID) {    /* an atomic store */
        n->kind = NODE_ASSIGN;
        n->children.at[0] = dereferenced(child(n, 0));
        n->children.at[1] = child(n, --n->children.count);
    }
    return n;
}

static node *read_index(reader *r, CXCursor cursor) {
    node *n = with_operands(r, NODE_INDEX, cursor), *first = child(n, 0);
    if (!first->type->target && child(n, 1)->type->target) {
        n->children.at[0] = child(n, 1);
        n->children.at[1] = first;
    }
    return n;
}

node *read_expression(reader *r, CXCursor cursor) {
    switch (cursor.kind) {
    case CXCursor_IntegerLiteral:
    case CXCursor_CharacterLiteral:
    case CXCursor_UnaryExpr: /* sizeof */
        return constant_or_other(r, cursor);
    case CXCursor_DeclRefExpr:
        return read_name(r, cursor);
    case CXCursor_AddrLabelExpr:
        read_label(r, cursor)->is_address_taken = true;
        return new_node(r, NODE_OTHER, cursor);
    case CXCursor_ArraySubscriptExpr:
        return read_index(r, cursor);
    case CXCursor_CompoundAssignOperator:
        return with_operands(r, NODE_UPDATE, cursor);
    case CXCursor_ConditionalOperator:
        return folded(with_operands(r, NODE_CHOICE, cursor), cursor);
    case CXCursor_CallExpr:
        return with_operands(r, NODE_CALL, cursor);
    case CXCursor_GenericSelectionExpr:
        return opaque(r, cursor, with_operands(r, NODE_OTHER, cursor));
    case CXCursor_InitListExpr:
        return with_operands(r, NODE_LIST, cursor);
    default:
        break;
    }
    cursor_list operands = operands_of(cursor);
    if (cursor.kind == CXCursor_UnexposedExpr) return read_unexposed(r, cursor, operands);
    if (!operands.count) return new_node(r, NODE_OTHER, cursor);
    CXCursor last = operands.at[operands.count - 1]; /* any before it are in a type */
    switch (cursor.kind) {
    case CXCursor_ParenExpr:
    case CXCursor_CompoundLiteralExpr:
    case CXCursor_StmtExpr: {
        node *inner = read_node(r, last);
        if (cursor.kind != CXCursor_ParenExpr)
            inner->type = read_type(r, clang_getCursorType(cursor));
        inner->start = start_of(r, cursor);
        return inner;
    }
    case CXCursor_CStyleCastExpr:
        return folded(wrapped(r, NODE_CAST, cursor, read_node(r, last)), cursor);
    case CXCursor_MemberRefExpr:
        return read_member(r, cursor, last);
    case CXCursor_UnaryOperator:
        return read_unary(r, cursor, last);
    case CXCursor_BinaryOperator:
        return read_binary(r, cursor, operands);
    default:
        return with_operands(r, NODE_OTHER, cursor);
    }
}
