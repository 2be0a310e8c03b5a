/* From tokens to bytecode in one pass. */
#include "tokens.h"
#include "vm.h"
#include <stdlib.h>

#define DEEPEST_NESTING 200

/* A function that is being compiled. */
typedef struct unit {
    struct unit *outer;
    value *home; /* its place on the machine's stack */
    bool is_init;
    unsigned depth, local_count;
    token locals[MOST_LOCALS];
    unsigned sources[MOST_LOCALS]; /* of its upvalues, as OP_CLOSURE has them */
} unit;

static unit *current;
static unsigned nesting;

static function *function_of(const unit *u) { return as_object(*u->home); }

static void emit_byte(unsigned byte) {
    function *f = function_of(current);
    if (f->code_size == f->code_capacity) {
        TN_ROOTS(t, f);
        f->code_capacity = f->code_capacity ? 2 * f->code_capacity : 32;
        TN_WRITE(t, f, code,
                 f->code ? RESIZE(f->code, f->code_capacity) : NEW_BYTES(f->code_capacity));
    }
    if (f->code_size == UINT16_MAX) syntax_error("the function is too long");
    f->code[f->code_size++] = (uint8_t)byte;
}

static unsigned here(void) { return (unsigned)function_of(current)->code_size; }

static void emit_operand(unsigned operand) {
    emit_byte(operand & 255);
    emit_byte(operand >> 8);
}

/* Returns where the operand is. */
static unsigned emit(opcode op, unsigned operand) {
    emit_byte(op);
    emit_operand(operand);
    return here() - 2;
}

static void land(unsigned jump) {
    function_of(current)->code[jump] = (uint8_t)here();
    function_of(current)->code[jump + 1] = (uint8_t)(here() >> 8);
}

static unsigned constant(value v) {
    array_push(function_of(current)->constants, v);
    return (unsigned)function_of(current)->constants->count - 1;
}

static unsigned text_constant(token text) {
    return constant(of_object(new_string(text.start, text.length)));
}

static void add_local(token name) {
    if (current->local_count == MOST_LOCALS) syntax_error("too many variables");
    current->locals[current->local_count++] = name;
}

static int find_local(const unit *u, token name) {
    int i = (int)u->local_count - 1;
    while (i >= 0 && (u->locals[i].length != name.length ||
                      memcmp(u->locals[i].start, name.start, name.length) != 0))
        i--;
    return i;
}

static int find_upvalue(unit *u, token name) {
    if (!u->outer) return -1;
    int local = find_local(u->outer, name), outer = local < 0 ? find_upvalue(u->outer, name) : 0;
    if (outer < 0) return -1;
    unsigned source = local < 0 ? 2 * (unsigned)outer : 2 * (unsigned)local + 1, i = 0;
    function *f = function_of(u);
    while (i < f->upvalue_count && u->sources[i] != source) i++;
    if (i == MOST_LOCALS) syntax_error("too many captured variables");
    if (i == f->upvalue_count) u->sources[f->upvalue_count++] = source;
    return (int)i;
}

static void begin_function(unit *u, token name, token slot_zero) {
    *u = (unit){.outer = current, .home = vm.top, .depth = current != NULL};
    current = u;
    function *f = NEW(function);
    TN_ROOTS(t, f);
    f->kind = FUNCTION;
    push(of_object(f));
    TN_WRITE(t, f, constants, new_array());
    TN_WRITE(t, f, name, new_string(name.start, name.length));
    add_local(slot_zero);
}

static void emit_plain_return(void) {
    if (current->is_init)
        emit(OP_GET_LOCAL, 0);
    else
        emit(OP_CONSTANT, constant(NIL));
    emit_byte(OP_RETURN);
}

static void expression(void);
static void statement(void);

static void nest(void (*parse)(void)) {
    if (++nesting > DEEPEST_NESTING) syntax_error("nested too deeply");
    parse();
    nesting--;
}

static void block(void) {
    unsigned outer_count = current->local_count;
    current->depth++;
    expect("{");
    while (!accept("}")) nest(statement);
    for (; current->local_count > outer_count; current->local_count--) emit_byte(OP_CLOSE);
    current->depth--;
}

static void function_body(token name, bool is_method) {
    unit u;
    begin_function(&u, name, is_method ? (token){NAME, "self", 4} : (token){NAME, "", 0});
    u.is_init = is_method && function_of(&u)->name == vm.init;
    expect("(");
    while (!accept(")")) {
        if (function_of(&u)->arity++) expect(",");
        add_local(expect_name());
    }
    block();
    emit_plain_return();
    current = u.outer;
    emit(OP_CLOSURE, constant(*u.home));
    for (unsigned i = 0; i < function_of(&u)->upvalue_count; i++) emit_operand(u.sources[i]);
    pop();
}

static unsigned list_until(const char *closer) {
    unsigned count = 0;
    for (; !accept(closer); count++) {
        if (count == MOST_LOCALS) syntax_error("the list is too long");
        if (count) expect(",");
        nest(expression);
    }
    return count;
}

/* Each instruction that sets follows the one that gets. */
static opcode get_or_set(opcode get) {
    if (!accept("=")) return get;
    nest(expression);
    return get + 1;
}

static void variable(token name) {
    int local = find_local(current, name), captured = local < 0 ? find_upvalue(current, name) : -1;
    unsigned operand = local >= 0      ? (unsigned)local
                       : captured >= 0 ? (unsigned)captured
                                       : text_constant(name);
    emit(get_or_set(local >= 0      ? OP_GET_LOCAL
                    : captured >= 0 ? OP_GET_UPVALUE
                                    : OP_GET_GLOBAL),
         operand);
}

static void primary(void) {
    if (next.type == NUMBER)
        emit(OP_CONSTANT, constant(of_number(strtod(take().start, NULL))));
    else if (next.type == TEXT)
        emit(OP_CONSTANT, text_constant(take()));
    else if (next.type == NAME)
        variable(take());
    else if (accept("nil"))
        emit(OP_CONSTANT, constant(NIL));
    else if (accept("true"))
        emit(OP_CONSTANT, constant(TRUE));
    else if (accept("false"))
        emit(OP_CONSTANT, constant(FALSE));
    else if (accept("["))
        emit(OP_ARRAY, list_until("]"));
    else if (accept("fn"))
        function_body((token){NAME, "fn", 2}, false);
    else if (accept("("))
        nest(expression), expect(")");
    else
        syntax_error("expected an expression");
}

static bool suffix(void) {
    if (accept("(")) {
        emit(OP_CALL, list_until(")"));
    } else if (accept("[")) {
        nest(expression);
        expect("]");
        emit_byte(get_or_set(OP_GET_INDEX));
    } else if (accept(".")) {
        unsigned name = text_constant(expect_name());
        if (!accept("(")) return emit(get_or_set(OP_GET_FIELD), name), true;
        unsigned count = list_until(")");
        emit(OP_INVOKE, name);
        emit_operand(count);
    } else {
        return false;
    }
    return true;
}

static void unary(void) {
    if (accept("not")) {
        nest(unary);
        emit_byte(OP_NOT);
    } else if (accept("-")) {
        emit(OP_CONSTANT, constant(of_number(0)));
        nest(unary);
        emit_byte(OP_SUBTRACT);
    } else {
        primary();
        while (suffix()) continue;
    }
}

static const struct infix {
    const char *symbol;
    unsigned precedence;
    opcode op;
    bool negated;
} infixes[] = {
    {"==", 1, OP_EQUAL, false}, {"!=", 1, OP_EQUAL, true},     {"<", 1, OP_LESS, false},
    {">=", 1, OP_LESS, true},   {">", 1, OP_GREATER, false},   {"<=", 1, OP_GREATER, true},
    {"+", 2, OP_ADD, false},    {"-", 2, OP_SUBTRACT, false},  {"*", 3, OP_MULTIPLY, false},
    {"/", 3, OP_DIVIDE, false}, {"%", 3, OP_REMAINDER, false},
};

static const struct infix *accept_infix(unsigned least) {
    for (size_t i = 0; i < sizeof infixes / sizeof *infixes; i++)
        if (infixes[i].precedence >= least && accept(infixes[i].symbol)) return &infixes[i];
    return NULL;
}

static void binary(unsigned least) {
    unary();
    for (const struct infix *infix; (infix = accept_infix(least));) {
        binary(infix->precedence + 1);
        emit_byte(infix->op);
        if (infix->negated) emit_byte(OP_NOT);
    }
}

static void conjunction(void) {
    for (binary(1); accept("and");) {
        unsigned done = emit(OP_JUMP_UNLESS, 0);
        emit_byte(OP_POP);
        binary(1);
        land(done);
    }
}

static void expression(void) {
    for (conjunction(); accept("or");) {
        unsigned second = emit(OP_JUMP_UNLESS, 0), done = emit(OP_JUMP, 0);
        land(second);
        emit_byte(OP_POP);
        conjunction();
        land(done);
    }
}

/* Gives the name the value on the stack. A local has been added already. */
static void define(token name) {
    if (current->depth) return;
    emit(OP_SET_GLOBAL, text_constant(name));
    emit_byte(OP_POP);
}

static token declare(token name) {
    if (current->depth) add_local(name);
    return name;
}

/* A condition and its block. Returns the jump that skips the block. */
static unsigned guarded_block(void) {
    expression();
    unsigned skip = emit(OP_JUMP_UNLESS, 0);
    emit_byte(OP_POP);
    block();
    return skip;
}

static void if_statement(void) {
    unsigned skip = guarded_block(), done = emit(OP_JUMP, 0);
    land(skip);
    emit_byte(OP_POP);
    if (accept("else")) nest(accept("if") ? if_statement : block);
    land(done);
}

static void statement(void) {
    if (accept("let")) {
        token name = expect_name();
        expect("=");
        expression();
        expect(";");
        define(declare(name));
    } else if (accept("fn")) {
        token name = declare(expect_name());
        function_body(name, false);
        define(name);
    } else if (accept("class")) {
        token name = declare(expect_name());
        emit_byte(OP_CLASS);
        for (expect("{"); !accept("}");) {
            token method = expect_name();
            function_body(method, true);
            emit(OP_METHOD, text_constant(method));
        }
        define(name);
    } else if (accept("if")) {
        if_statement();
    } else if (accept("while")) {
        unsigned start = here(), skip = guarded_block();
        emit(OP_JUMP, start);
        land(skip);
        emit_byte(OP_POP);
    } else if (accept("return")) {
        if (accept(";")) return emit_plain_return();
        expression();
        expect(";");
        emit_byte(OP_RETURN);
    } else {
        expression();
        expect(";");
        emit_byte(OP_POP);
    }
}

void compile(const char *source) {
    static unit program;
    start_reading(source);
    begin_function(&program, (token){NAME, "program", 7}, (token){NAME, "", 0});
    while (next.type != END) statement();
    emit_plain_return();
}
