/* Copies statements. */
#include "base/scan.h"
#include "reader.h"

/* Every later pass recurses over the tree, and this keeps them within the stack. */
enum { DEPTH_LIMIT = 5000 };

node *new_node(reader *r, node_kind kind, CXCursor cursor) {
    return NEW(node, kind, .at = position_of(r, clang_getCursorLocation(cursor)),
               .start = start_of(r, cursor),
               .type = clang_isExpression(cursor.kind) ? read_type(r, clang_getCursorType(cursor))
                                                       : &void_type);
}

node *with_operands(reader *r, node_kind kind, CXCursor cursor) {
    node *n = new_node(r, kind, cursor);
    cursor_list operands = operands_of(cursor);
    FOR_EACH (operand, operands) APPEND(n->children, read_node(r, operand));
    return n;
}

static node *read_variables(reader *r, CXCursor cursor) {
    node *all = new_node(r, NODE_DECLARATIONS, cursor);
    cursor_list children = children_of(cursor);
    FOR_EACH (each, children) {
        if (each.kind != CXCursor_VarDecl) continue;
        bool is_static = clang_Cursor_hasVarDeclGlobalStorage(each) == 1;
        node *n = new_node(r, is_static ? NODE_OTHER : NODE_DECLARE, each);
        if (!is_static) {
            n->local = read_local(r, each);
            n->local->declaration = n;
        } else if (is_record_named(read_global(r, each)->type, "tn_layout")) {
            read_layout(r, each);
        }
        CXCursor value = clang_Cursor_getVarDeclInitializer(each);
        if (!clang_Cursor_isNull(value)) APPEND(n->children, read_node(r, value));
        APPEND(all->children, n);
    }
    return all;
}

/* libclang skips the empty clauses of a `for`. The semicolons tell which is which, except in a
 * macro, where only what a clause does can. */
static size_t clause_of(const node *loop, const node *clause, size_t earliest) {
    const source *file = loop->start.file;
    if (file && file == clause->start.file && clause->start.offset > loop->start.offset) {
        size_t at = skip_token(file->text, loop->start.offset), index = LOOP_START;
        if (at == loop->start.offset + 3 && starts_with(file->text + loop->start.offset, "for")) {
            for (at = skip_blank(file->text, at); index < LOOP_STEP; index++) {
                at = find_outside_groups(file->text, at + 1, ";");
                if (at > clause->start.offset || !file->text[at]) break;
            }
            return index;
        }
    }
    if (clause->kind == NODE_DECLARATIONS) return LOOP_START;
    if (clause->kind == NODE_ASSIGN) return earliest == LOOP_START ? LOOP_START : LOOP_STEP;
    return clause->kind == NODE_UPDATE || earliest > LOOP_CONDITION ? LOOP_STEP : LOOP_CONDITION;
}

static node *read_loop(reader *r, CXCursor cursor) {
    node *loop = with_operands(r, NODE_LOOP, cursor), *parts[4] = {[LOOP_BODY] = last_child(loop)};
    if (loop->children.count == COUNT_OF(parts)) return loop;
    for (size_t i = 0, index = LOOP_START; i + 1 < loop->children.count; i++, index++) {
        index = cursor.kind == CXCursor_WhileStmt ? LOOP_CONDITION
                                                  : clause_of(loop, child(loop, i), index);
        if (parts[index]) index = parts[LOOP_CONDITION] ? LOOP_START : LOOP_CONDITION;
        parts[index] = child(loop, i);
    }
    loop->children.count = 0;
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        if (!parts[i]) {
            parts[i] = new_node(r, i == LOOP_CONDITION ? NODE_CONSTANT : NODE_OTHER, cursor);
            parts[i]->value = true;
        }
        APPEND(loop->children, parts[i]);
    }
    return loop;
}

static node *read_statement(reader *r, CXCursor cursor) {
    node *n;
    switch (cursor.kind) {
    case CXCursor_CompoundStmt:
        return with_operands(r, NODE_BLOCK, cursor);
    case CXCursor_DeclStmt:
        return read_variables(r, cursor);
    case CXCursor_IfStmt:
        n = with_operands(r, NODE_CHOICE, cursor);
        n->is_if = true;
        if (n->children.count < 3) APPEND(n->children, new_node(r, NODE_OTHER, cursor));
        return n;
    case CXCursor_ForStmt:
    case CXCursor_WhileStmt:
        return read_loop(r, cursor);
    case CXCursor_DoStmt:
        return with_operands(r, NODE_DO, cursor);
    case CXCursor_SwitchStmt:
        return with_operands(r, NODE_SWITCH, cursor);
    case CXCursor_CaseStmt:
        return with_operands(r, NODE_CASE, cursor);
    case CXCursor_DefaultStmt:
        return with_operands(r, NODE_DEFAULT, cursor);
    case CXCursor_LabelStmt:
        n = with_operands(r, NODE_LABEL, cursor);
        n->label = read_label(r, cursor);
        return n->label->statement = n;
    case CXCursor_GotoStmt:
        n = new_node(r, NODE_GOTO, cursor);
        n->label = read_label(r, cursor);
        return n;
    case CXCursor_IndirectGotoStmt:
        return with_operands(r, NODE_COMPUTED_GOTO, cursor);
    case CXCursor_BreakStmt:
        return new_node(r, NODE_BREAK, cursor);
    case CXCursor_ContinueStmt:
        return new_node(r, NODE_CONTINUE, cursor);
    case CXCursor_ReturnStmt:
        return with_operands(r, NODE_RETURN, cursor);
    default:
        return with_operands(r, NODE_OTHER, cursor);
    }
}

node *read_node(reader *r, CXCursor cursor) {
    if (r->depth == DEPTH_LIMIT) {
        r->too_deep = start_of(r, cursor);
        return new_node(r, NODE_OTHER, cursor);
    }
    r->depth++;
    node *n =
        clang_isExpression(cursor.kind) ? read_expression(r, cursor) : read_statement(r, cursor);
    r->depth--;
    return n;
}
