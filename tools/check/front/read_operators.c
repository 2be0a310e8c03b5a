/* Finds out which operator an expression has. libclang says so only from version 17.
 *
 * Before that, a unary operator is its expression's first token. A binary one may be anywhere in a
 * macro, so the function is printed with its macros expanded: Clang puts a space on each side of a
 * binary operator and of nothing else but `=`, which shows in the tree instead. */
#include "base/scan.h"
#include "reader.h"

static operator_kind operator_spelled(const char *text, size_t length) {
    static const struct {
        const char *text;
        operator_kind kind;
    } spellings[] = {
        {"*", OPERATOR_ARITHMETIC},   {"/", OPERATOR_ARITHMETIC}, {"%", OPERATOR_ARITHMETIC},
        {"+", OPERATOR_ADD},          {"-", OPERATOR_SUBTRACT},   {"&", OPERATOR_MASK},
        {"|", OPERATOR_SET_BITS},     {"^", OPERATOR_SET_BITS},   {"<<", OPERATOR_SHIFT_LEFT},
        {">>", OPERATOR_SHIFT_RIGHT}, {"==", OPERATOR_EQUAL},     {"!=", OPERATOR_UNEQUAL},
        {"<", OPERATOR_ORDER},        {">", OPERATOR_ORDER},      {"<=", OPERATOR_ORDER},
        {">=", OPERATOR_ORDER},       {"&&", OPERATOR_AND},       {"||", OPERATOR_OR},
        {",", OPERATOR_COMMA},
    };
    for (size_t i = 0; i < COUNT_OF(spellings); i++)
        if (strlen(spellings[i].text) == length && !memcmp(spellings[i].text, text, length))
            return spellings[i].kind;
    return OPERATOR_UNKNOWN;
}

#if CINDEX_VERSION_MINOR >= 64

const char *unary_operator(reader *r, CXCursor cursor, CXCursor operand) {
    (void)r, (void)operand;
    return take_string(
        clang_getUnaryOperatorKindSpelling(clang_getCursorUnaryOperatorKind(cursor)));
}

bool is_assignment(reader *r, CXCursor cursor, CXCursor left) {
    (void)r, (void)left;
    return clang_getCursorBinaryOperatorKind(cursor) == CXBinaryOperator_Assign;
}

void read_binary_operator(reader *r, CXCursor cursor, node *n) {
    (void)r;
    const char *text =
        take_string(clang_getBinaryOperatorKindSpelling(clang_getCursorBinaryOperatorKind(cursor)));
    n->op = operator_spelled(text, strlen(text));
}

void finish_operators(reader *r, CXCursor declaration) { (void)r, (void)declaration; }

#else

const char *unary_operator(reader *r, CXCursor cursor, CXCursor operand) {
    CXSourceLocation start = clang_getRangeStart(clang_getCursorExtent(cursor));
    if (clang_equalLocations(start, clang_getRangeStart(clang_getCursorExtent(operand))))
        return "++"; /* or --, which is the same to the analysis */
    CXToken *tokens;
    unsigned count;
    clang_tokenize(r->clang, clang_getRange(start, start), &tokens, &count);
    const char *text = count ? take_string(clang_getTokenSpelling(r->clang, tokens[0])) : "";
    clang_disposeTokens(r->clang, tokens, count);
    while (*text && strchr("\\\r\n", *text)) text++; /* a token can start with a spliced line */
    return text;
}

static bool is_unconverted_place(reader *r, CXCursor cursor) {
    if (cursor.kind == CXCursor_ArraySubscriptExpr) return true;
    if (cursor.kind == CXCursor_DeclRefExpr)
        return clang_getCursorReferenced(cursor).kind != CXCursor_EnumConstantDecl;
    if (cursor.kind != CXCursor_ParenExpr && cursor.kind != CXCursor_UnaryOperator &&
        cursor.kind != CXCursor_MemberRefExpr)
        return false;
    cursor_list operands = operands_of(cursor);
    if (!operands.count) return true;
    CXCursor inner = operands.at[0];
    if (cursor.kind == CXCursor_UnaryOperator) return equal(unary_operator(r, cursor, inner), "*");
    return (cursor.kind == CXCursor_MemberRefExpr &&
            read_type(r, clang_getCursorType(inner))->kind != TYPE_RECORD) ||
           is_unconverted_place(r, inner);
}

/* Every other operator converts its left operand to a value. */
bool is_assignment(reader *r, CXCursor cursor, CXCursor left) {
    (void)cursor;
    return is_unconverted_place(r, left);
}

void read_binary_operator(reader *r, CXCursor cursor, node *n) {
    (void)cursor;
    APPEND(r->binaries, n);
}

/* Skips what is printed with operators but is not in the tree. */
static size_t skip_printed_token(const char *text, size_t at) {
    static const char *const unevaluated[] = {
        "sizeof",        "typeof",   "_Alignof", "_Static_assert",    "static_assert",
        "__attribute__", "_Alignas", "enum",     "__builtin_offsetof"};
    size_t end = skip_token(text, at), next = skip_blank(text, end);
    for (size_t i = 0; i < COUNT_OF(unevaluated); i++)
        if (end - at == strlen(unevaluated[i]) && starts_with(text + at, unevaluated[i]) &&
            (text[next] == '(' || text[next] == '{'))
            return skip_group(text, next);
    return end;
}

static bool assign_printed_operators(reader *r, const char *text) {
    size_t found = 0;
    for (size_t at = 0; text[at]; at = skip_printed_token(text, at)) {
        if (text[at] != ' ') continue;
        size_t length = strspn(text + at + 1, "*/%+-&|^<>=!,");
        operator_kind kind = operator_spelled(text + at + 1, length);
        if (!kind || text[at + 1 + length] != ' ') continue;
        if (found < r->binaries.count) r->binaries.at[found]->op = kind;
        found++;
    }
    return found == r->binaries.count;
}

/* Works only outside macros. */
static operator_kind written_operator(const node *n) {
    position left = child(n, 0)->start, right = child(n, 1)->start;
    if (!left.file || left.file != right.file || left.offset >= right.offset)
        return OPERATOR_UNKNOWN;
    const char *text = left.file->text;
    size_t end = right.offset;
    while (end > left.offset && strchr("( \t\r\n", text[end - 1])) end--;
    operator_kind kind = end >= 2 ? operator_spelled(text + end - 2, 2) : OPERATOR_UNKNOWN;
    return kind || !end ? kind : operator_spelled(text + end - 1, 1);
}

void finish_operators(reader *r, CXCursor declaration) {
    if (r->binaries.count && !assign_printed_operators(r, pretty_printed(declaration, true)))
        FOR_EACH (n, r->binaries) n->op = written_operator(n);
    r->binaries.count = 0;
}

#endif
