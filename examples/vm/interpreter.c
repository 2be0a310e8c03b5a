/* The dispatch loop: calls, closures, fields and arithmetic. */
#include "vm.h"
#include <math.h>

/* More than one call can push, since the compiler limits locals, arguments and nesting. */
#define STACK_MARGIN 48000

static void *expect_kind(value v, kind k, const char *complaint) {
    if (!has_kind(v, k)) fail("%s", complaint);
    return as_object(v);
}

static void check_arity(unsigned arity, unsigned count) {
    if (arity != count) fail("expected %u arguments, not %u", arity, count);
}

/* The callee, or the receiver of a method, is below the arguments. */
static void call(value callee, unsigned count) {
    value *slots = vm.top - count - 1;
    if (has_kind(callee, CLASS)) {
        table *instance = new_table(INSTANCE, as_object(callee));
        *slots = of_object(instance);
        callee = table_get(instance->class, of_object(vm.init));
        if (callee == EMPTY) return check_arity(0, count);
    } else if (has_kind(callee, NATIVE)) {
        const native *n = as_object(callee);
        check_arity(n->arity, count);
        *slots = n->run(slots + 1);
        vm.top = slots + 1;
        return;
    }
    closure *c = expect_kind(callee, CLOSURE, "only functions and classes can be called");
    check_arity(c->function->arity, count);
    if (vm.frame == &vm.frames[MOST_FRAMES - 1] || vm.top > vm.stack + STACK_SIZE - STACK_MARGIN)
        fail("stack overflow");
    *++vm.frame = (frame){c, c->function->code, slots};
}

static void invoke(value name, unsigned count) {
    const table *receiver =
        expect_kind(*(vm.top - count - 1), INSTANCE, "only instances have methods");
    value method = table_get(receiver->class, name);
    if (method == EMPTY) method = table_get(receiver, name);
    if (method == EMPTY) fail("no method %s", ((string *)as_object(name))->text);
    call(method, count);
}

static upvalue *capture(value *place) {
    upvalue *before = NULL, *after = vm.open;
    for (; after && after->place >= place; before = after, after = after->next_open)
        if (after->place == place) return after;
    TN_ROOTS(t, before, after);
    upvalue *made = NEW(upvalue);
    TN_INIT(made, place, place);
    TN_INIT(made, next_open, after);
    if (before)
        TN_WRITE(t, before, next_open, made);
    else
        vm.open = made;
    return made;
}

static void close_upvalues(const value *from) {
    for (upvalue *u; (u = vm.open) && u->place >= from;) {
        vm.open = u->next_open;
        TN_WRITE(t, u, closed, *u->place);
        TN_WRITE(t, u, place, &u->closed);
        TN_WRITE(t, u, next_open, NULL);
    }
}

static void set_upvalue(upvalue *u, value v) {
    if (u->place == &u->closed)
        TN_WRITE(t, u, closed, v);
    else
        *u->place = v; /* tenure-check: ignore(missing-barrier). It is on the stack. */
}

static closure *new_closure(function *f) {
    TN_ROOTS(t, f);
    closure *made = NEW_CLOSURE(f->upvalue_count);
    made->kind = CLOSURE;
    TN_INIT(made, function, f);
    return made;
}

static void add_upvalue(unsigned index, unsigned source) {
    upvalue *u = source % 2 ? capture(vm.frame->slots + source / 2)
                            : vm.frame->closure->upvalues[source / 2];
    TN_WRITE(t, (closure *)as_object(vm.top[-1]), upvalues[index], u);
}

static size_t index_in(const array *a, value index) {
    if (!is_number(index) || !(as_number(index) >= 0 && as_number(index) < (double)a->count))
        fail("the index is out of range");
    return (size_t)as_number(index);
}

static value get_index(value from, value index) {
    const array *a = has_kind(from, ARRAY) ? as_object(from) : NULL;
    if (a) return a->items[index_in(a, index)];
    value found = table_get(expect_kind(from, TABLE, "only arrays and tables have items"), index);
    return found == EMPTY ? NIL : found;
}

static void set_index(value into, value index, value item) {
    array *a = has_kind(into, ARRAY) ? as_object(into) : NULL;
    if (a)
        TN_WRITE_AT(t, a->items, index_in(a, index), item);
    else
        table_set(expect_kind(into, TABLE, "only arrays and tables have items"), index, item);
}

static value look_up(const table *from, value name, const char *what) {
    value found = table_get(from, name);
    if (found == EMPTY) fail("no %s %s", what, ((string *)as_object(name))->text);
    return found;
}

static void make_array(unsigned count) {
    push(of_object(new_array()));
    for (const value *item = vm.top - 1 - count; item < vm.top - 1; item++)
        array_push(as_object(vm.top[-1]), *item);
    vm.top -= count;
    vm.top[-1] = vm.top[(ptrdiff_t)count - 1];
}

static double number_in(value v) {
    if (!is_number(v)) fail("an operand is not a number");
    return as_number(v);
}

static double remainder_of(double a, double b) { return a - floor(a / b) * b; }

#define OPERAND() (ip += 2, (unsigned)(ip[-2] | ip[-1] << 8))
#define CONSTANT() (vm.frame->closure->function->constants->items[OPERAND()])
#define LEFT number_in(vm.top[-2])
#define RIGHT number_in(vm.top[-1])

/* Replaces the top `count` values. */
static void replace(unsigned count, value result) {
    vm.top -= count;
    push(result);
}

void run(void) {
    replace(1, of_object(new_closure(as_object(vm.top[-1]))));
    call(vm.top[-1], 0);
    const uint8_t *ip = vm.frame->ip;
    TN_ROOTS_AS(t, TN_INNER, ip);
    for (;;) {
        opcode op = *ip++;
        switch (op) {
        case OP_CONSTANT:
            push(CONSTANT());
            break;
        case OP_POP:
            vm.top--;
            break;
        case OP_GET_LOCAL:
            push(vm.frame->slots[OPERAND()]);
            break;
        case OP_SET_LOCAL:
            vm.frame->slots[OPERAND()] = vm.top[-1];
            break;
        case OP_GET_UPVALUE:
            push(*vm.frame->closure->upvalues[OPERAND()]->place);
            break;
        case OP_SET_UPVALUE:
            set_upvalue(vm.frame->closure->upvalues[OPERAND()], vm.top[-1]);
            break;
        case OP_GET_GLOBAL:
            push(look_up(vm.globals, CONSTANT(), "variable"));
            break;
        case OP_SET_GLOBAL:
            table_set(vm.globals, CONSTANT(), vm.top[-1]);
            break;
        case OP_GET_FIELD:
            replace(1, look_up(expect_kind(vm.top[-1], INSTANCE, "only instances have fields"),
                               CONSTANT(), "field"));
            break;
        case OP_SET_FIELD:
            table_set(expect_kind(vm.top[-2], INSTANCE, "only instances have fields"), CONSTANT(),
                      vm.top[-1]);
            replace(2, vm.top[-1]);
            break;
        case OP_GET_INDEX:
            replace(2, get_index(vm.top[-2], vm.top[-1]));
            break;
        case OP_SET_INDEX:
            set_index(vm.top[-3], vm.top[-2], vm.top[-1]);
            replace(3, vm.top[-1]);
            break;
        case OP_EQUAL:
            replace(2, of_bool(are_equal(vm.top[-2], vm.top[-1])));
            break;
        case OP_LESS:
            replace(2, of_bool(LEFT < RIGHT));
            break;
        case OP_GREATER:
            replace(2, of_bool(LEFT > RIGHT));
            break;
        case OP_ADD:
            if (has_kind(vm.top[-2], STRING) && has_kind(vm.top[-1], STRING))
                replace(2, of_object(concatenate(as_object(vm.top[-2]), as_object(vm.top[-1]))));
            else
                replace(2, of_number(LEFT + RIGHT));
            break;
        case OP_SUBTRACT:
            replace(2, of_number(LEFT - RIGHT));
            break;
        case OP_MULTIPLY:
            replace(2, of_number(LEFT * RIGHT));
            break;
        case OP_DIVIDE:
            replace(2, of_number(LEFT / RIGHT));
            break;
        case OP_REMAINDER:
            replace(2, of_number(remainder_of(LEFT, RIGHT)));
            break;
        case OP_NOT:
            replace(1, of_bool(!is_true(vm.top[-1])));
            break;
        case OP_JUMP:
        case OP_JUMP_UNLESS: {
            unsigned target = OPERAND();
            if (op == OP_JUMP || !is_true(vm.top[-1]))
                ip = vm.frame->closure->function->code + target;
            break;
        }
        case OP_CALL:
        case OP_INVOKE: {
            value name = op == OP_INVOKE ? CONSTANT() : EMPTY;
            unsigned count = OPERAND();
            vm.frame->ip = ip;
            if (op == OP_INVOKE)
                invoke(name, count);
            else
                call(*(vm.top - count - 1), count);
            ip = vm.frame->ip;
            break;
        }
        case OP_CLOSURE: {
            closure *made = new_closure(as_object(CONSTANT()));
            push(of_object(made));
            for (unsigned i = 0, count = made->function->upvalue_count; i < count; i++)
                add_upvalue(i, OPERAND());
            break;
        }
        case OP_CLOSE:
            close_upvalues(--vm.top);
            break;
        case OP_RETURN:
            close_upvalues(vm.frame->slots);
            replace((unsigned)(vm.top - vm.frame->slots), vm.top[-1]);
            if (--vm.frame == vm.frames) return;
            ip = vm.frame->ip;
            break;
        case OP_ARRAY:
            make_array(OPERAND());
            break;
        case OP_CLASS:
            push(of_object(new_table(CLASS, NULL)));
            break;
        case OP_METHOD:
            table_set(as_object(vm.top[-2]), CONSTANT(), vm.top[-1]);
            vm.top--;
            break;
        }
    }
}
