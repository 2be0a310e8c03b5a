/* Lowers expressions. A result keeps an operand's reference wherever the arithmetic could be
 * tagging, untagging or indexing, and is a plain number otherwise. */
#include "lowering.h"

enum { TAG_LIMIT = 8 };

/* Whether a shift is part of taking an address out of a word, or of putting one in. */
static bool shifts_an_address(const node *n) {
    const type *operand = without_casts(child(n, 0))->type;
    if (n->op == OPERATOR_SHIFT_LEFT && operand->kind == TYPE_POINTER)
        return !is_value_type(operand);
    bool goes_right = false;
    for (; n->kind == NODE_BINARY || n->kind == NODE_CAST; n = n->parent) {
        if (n->type->kind == TYPE_POINTER) return goes_right && !is_value_type(n->type);
        goes_right |= n->op == OPERATOR_SHIFT_RIGHT;
    }
    return false;
}

static bool keeps_address_bits(const node *mask) {
    const uint64_t middle_bits = 0xfffffff000;
    return mask->kind == NODE_CONSTANT && (mask->value & middle_bits) == middle_bits;
}

static unsigned lower_pointer_sum(lowering *l, const node *n, unsigned a, unsigned b) {
    bool is_left = child(n, 0)->type->target != NULL;
    const node *amount = child(n, is_left);
    bool is_tag = amount->kind == NODE_CONSTANT &&
                  (amount->value == 0 || (amount->value < TAG_LIMIT && !n->type->target->size &&
                                          is_value_type(n->parent->type)));
    unsigned pointer = is_left ? a : b;
    return is_tag || n->op == OPERATOR_SUBTRACT ? pointer : COMPUTE(l, OP_OFFSET, n, .a = pointer);
}

/* A sum or difference of two values is a number, unless a cast shows that one was only a tag. */
static bool is_tagged_arithmetic(const node *n) {
    const node *left = without_casts(child(n, 0)), *right = without_casts(child(n, 1));
    for (const node *user = n->parent; user->kind == NODE_CAST; user = user->parent)
        if (user->type->kind == TYPE_POINTER && !is_value_type(user->type) &&
            right->type->kind != TYPE_POINTER)
            return false;
    if (left->kind == NODE_CONSTANT || right->kind == NODE_CONSTANT) return false;
    if (is_value_type(left->type) && is_value_type(right->type)) return true;
    return n->op == OPERATOR_SUBTRACT && right->type->kind == TYPE_POINTER;
}

static unsigned lower_arithmetic(lowering *l, const node *n) {
    const node *left = child(n, 0), *right = child(n, 1);
    unsigned start = next_instruction(l), a = lower_value(l, left);
    unsigned middle = next_instruction(l), b = lower_value(l, right);
    if (n->op == OPERATOR_COMMA) return b;
    leave_unordered(l, right, b, start, middle);
    switch (n->op) {
    case OPERATOR_ADD:
    case OPERATOR_SUBTRACT:
        if (n->type->kind == TYPE_POINTER) return lower_pointer_sum(l, n, a, b);
        if (left->type->target) break; /* the distance between two pointers */
        if (is_tagged_arithmetic(n)) return 0;
        return COMPUTE(l, OP_JOIN, n, .a = a, .b = b);
    case OPERATOR_SET_BITS:
        return COMPUTE(l, OP_JOIN, n, .a = a, .b = b);
    case OPERATOR_MASK:
        return keeps_address_bits(right) ? a : keeps_address_bits(left) ? b : 0;
    case OPERATOR_SHIFT_LEFT:
    case OPERATOR_SHIFT_RIGHT:
        return shifts_an_address(n) ? a : 0;
    case OPERATOR_EQUAL:
    case OPERATOR_UNEQUAL:
        break;
    case OPERATOR_ORDER: /* words are put in order as numbers */
        if (left->type->target) break;
        return 0;
    default:
        return 0;
    }
    if (a && b) EMIT(l, OP_COMPARE, n, .a = a, .b = b);
    return 0;
}

static bool is_call_with_role(const node *n, library_role role) {
    const node *callee = n->kind == NODE_CALL ? without_casts(child(n, 0)) : NULL;
    return callee && callee->kind == NODE_FUNCTION && callee->function->library &&
           callee->function->library->role == role;
}

/* Tests `n` against a constant, and says what each outcome shows. */
static void lower_test(lowering *l, const node *n, bool is_against_zero, unsigned if_same,
                       unsigned if_not) {
    lower_value(l, n);
    unsigned same = new_label(l);
    EMIT(l, OP_BRANCH, .label = same);
    n = without_casts(n);
    if (is_against_zero && is_call_with_role(n, ROLE_SETS_JUMP)) EMIT(l, OP_LANDING, n);
    jump(l, if_not);
    place_label(l, same);
    if (n->kind == NODE_ASSIGN) n = child(n, 0);
    if (n->kind == NODE_LOCAL) EMIT(l, OP_FORGET, n, .variables = variables_of(l, n->local));
    jump(l, if_same);
}

void lower_condition(lowering *l, const node *n, unsigned if_true, unsigned if_false) {
    if (n->kind == NODE_CONSTANT) return jump(l, n->value ? if_true : if_false);
    if (n->kind == NODE_NOT) return lower_condition(l, child(n, 0), if_false, if_true);
    if (is_call_with_role(n, ROLE_EXPECTS))
        return lower_condition(l, without_casts(child(n, 1)), if_true, if_false);
    operator_kind op = n->kind == NODE_BINARY ? n->op : OPERATOR_UNKNOWN;
    if (op == OPERATOR_AND || op == OPERATOR_OR) {
        unsigned rest = new_label(l);
        lower_condition(l, child(n, 0), op == OPERATOR_AND ? rest : if_true,
                        op == OPERATOR_AND ? if_false : rest);
        place_label(l, rest);
        return lower_condition(l, child(n, 1), if_true, if_false);
    }
    for (size_t side = 0; side < 2 && (op == OPERATOR_EQUAL || op == OPERATOR_UNEQUAL); side++)
        if (child(n, side)->kind == NODE_CONSTANT)
            return lower_test(l, child(n, !side), child(n, side)->value == 0,
                              op == OPERATOR_EQUAL ? if_true : if_false,
                              op == OPERATOR_EQUAL ? if_false : if_true);
    lower_test(l, n, true, if_false, if_true);
}

static unsigned lower_choice(lowering *l, const node *n) {
    unsigned arms[] = {new_label(l), new_label(l)}, end = new_label(l), result = new_variable(l);
    lower_condition(l, child(n, 0), arms[0], arms[1]);
    for (size_t i = 0; i < 2; i++) {
        place_label(l, arms[i]);
        unsigned value = lower_statement(l, child(n, i + 1));
        if (n->type->kind != TYPE_VOID) EMIT(l, OP_JOIN, n, .to = result, .a = value);
        jump(l, end);
    }
    place_label(l, end);
    return n->type->kind != TYPE_VOID ? result : 0;
}

static unsigned lower_otherwise(lowering *l, const node *n) {
    unsigned end = new_label(l), first = lower_value(l, child(n, 0));
    unsigned result = COMPUTE(l, OP_JOIN, n, .a = first);
    EMIT(l, OP_BRANCH, .label = end);
    unsigned second = lower_value(l, child(n, 1));
    EMIT(l, OP_JOIN, n, .to = result, .a = second);
    place_label(l, end);
    return result;
}

static unsigned lower_list(lowering *l, const node *n) {
    unsigned start = next_instruction(l), all = 0;
    FOR_EACH (item, n->children) {
        unsigned own = next_instruction(l), value = lower_value(l, item);
        leave_unordered(l, item, value, start, own);
        if (value) all = all ? COMPUTE(l, OP_JOIN, n, .a = all, .b = value) : value;
    }
    return all;
}

static unsigned lower_cast(lowering *l, const node *n) {
    unsigned value = lower_value(l, child(n, 0));
    if (!value || n->type->kind == TYPE_VOID || n->type->kind == TYPE_NUMBER) return 0;
    return is_reference_type(n->type) ? COMPUTE(l, OP_CONVERT, n, .a = value) : value;
}

unsigned lower_value(lowering *l, const node *n) {
    switch (n->kind) {
    case NODE_CONSTANT:
        return 0;
    case NODE_FUNCTION:
        n->function->is_address_taken = true;
        return 0;
    case NODE_LOCAL:
    case NODE_GLOBAL:
    case NODE_MEMBER:
    case NODE_DEREFERENCE:
    case NODE_INDEX:
        return n->type->kind == TYPE_ARRAY ? lower_address(l, n)
                                           : read_place(l, lower_place(l, n), n);
    case NODE_ADDRESS:
        return lower_address(l, child(n, 0));
    case NODE_CAST:
        return lower_cast(l, n);
    case NODE_BINARY:
        if (n->op == OPERATOR_AND || n->op == OPERATOR_OR) {
            unsigned end = new_label(l);
            lower_condition(l, n, end, end);
            place_label(l, end);
            return 0;
        }
        return n->op == OPERATOR_OTHERWISE ? lower_otherwise(l, n) : lower_arithmetic(l, n);
    case NODE_ASSIGN:
        return lower_assignment(l, n);
    case NODE_UPDATE:
        return lower_update(l, n);
    case NODE_CHOICE:
        return lower_choice(l, n);
    case NODE_CALL:
        return lower_call(l, n);
    case NODE_LIST:
        return lower_list(l, n);
    case NODE_OTHER:
    case NODE_NOT:
        FOR_EACH (operand, n->children) lower_value(l, operand);
        return 0;
    default:
        return lower_statement(l, n);
    }
}
