/* The bytecode interpreter. Its registers are the first elements of `slots`. They are roots only
 * while an instruction that may collect is running, and then only the ones that it lists. */
#include "backends.h"

static const instruction *collecting;

static void scan_registers(void *unused, tn_visitor *visitor) {
    (void)unused;
    for (size_t i = 0; collecting && i < collecting->live.count; i++)
        tn_visit(visitor, &slots[collecting->live.at[i]]);
}

#define OPERAND(n) slots[pc->operands.at[n]]
#define OPERANDS_1 OPERAND(0)
#define OPERANDS_2 OPERAND(0), OPERAND(1)
#define OPERANDS_3 OPERAND(0), OPERAND(1), OPERAND(2)
#define TARGET slots[pc->target]

INLINE void *allocate(const instruction *pc, const tn_layout *layout, size_t length) {
    void *object = tn_new_fast(mutator, layout, length);
    if (UNLIKELY(!object)) {
        collecting = pc;
        object = tn_new_slow(mutator, layout, length);
        collecting = NULL;
    }
    return allocated(object);
}

static value call_primitive(const instruction *pc) {
    for (size_t i = 0; i < pc->operands.count; i++) arguments[i] = OPERAND(i);
    tn_slots_frame roots;
    tn_push_slots(mutator, &roots, arguments, pc->operands.count);
    collecting = pc;
    value result = pc->primitive->function(arguments, pc->operands.count);
    collecting = NULL;
    TN_POP_ROOTS(mutator, roots);
    return result;
}

static value calculate(const instruction *pc, value (*operation)(value, value)) {
    collecting = pc;
    value result = operation(OPERANDS_2);
    collecting = NULL;
    return result;
}

INLINE void push_frame(const instruction *pc) {
    const instruction *resume = pc + 1;
    frame *made = allocate(pc, &frame_layout, resume->live.count);
    made->resume = resume->resume;
    TN_INIT(made, caller, machine.frame);
    for (size_t i = 0; i < resume->live.count; i++)
        TN_INIT(made, saved[i], slots[resume->live.at[i]]);
    machine.frame = made;
}

INLINE const instruction *enter(const entry *start) {
    const procedure *p = start->code;
    if (start->maximum == ANY_NUMBER)
        gather_rest_arguments(start);
    else if (UNLIKELY(machine.count != start->minimum))
        fail_arity(start);
    /* `volatile` keeps these few moves from becoming a call of memcpy. */
    for (size_t i = 0, count = parameter_count(p); i <= count; i++)
        slots[i] = ((volatile value *)arguments)[i];
    return p->code;
}

/* The `label` of an entry whose `code` is an instruction, not a procedure. */
enum { RESUMING = INT32_MAX };

/* Runs until control passes to something that is not bytecode. */
static const entry *interpret(const entry *next) {
#define HANDLER(id, ...) [OP_##id] = &&do_##id,
    static const void *const handlers[] = {CORE_INSTRUCTIONS(HANDLER) OPERATIONS(HANDLER)};
#define GO(to) goto *handlers[(pc = (to))->op]
#define NEXT GO(pc + 1)
    const instruction *pc;
    intptr_t number;

transfer:
    if (next->run != interpret) return next;
    GO(next->label == RESUMING ? next->code : enter(next));

do_CALL:
    push_frame(pc); /* and the rest is the same */
do_TAIL_CALL:
    for (size_t i = 0; i < pc->operands.count; i++) arguments[i] = OPERAND(i);
    machine.count = pc->operands.count - 1;
    next = call_target(arguments[0]);
    goto transfer;
do_RETURN:
    next = return_value(OPERAND(0));
    goto transfer;
do_RESUME:
    for (size_t i = 0; i < pc->live.count; i++) slots[pc->live.at[i]] = machine.frame->saved[i];
    machine.frame = machine.frame->caller;
    if (pc->target != NO_TARGET) TARGET = machine.result;
    NEXT;
do_JUMP:
    GO(pc + pc->index);
do_PRIMITIVE:
    TARGET = call_primitive(pc);
    NEXT;

do_MOVE:
    TARGET = OPERAND(0);
    NEXT;
do_GLOBAL:
    TARGET = defined(OPERAND(0), pc->name);
    NEXT;
do_SET_GLOBAL:
    OPERAND(0) = OPERAND(1); /* a root, so no barrier */
    NEXT;
do_CAPTURED:
    TARGET = as_closure(OPERAND(0))->captured[pc->index];
    NEXT;

#define TEST(id, name, count)                                            \
    do_##id : if (id(OPERANDS_##count) == pc->sense) GO(pc + pc->index); \
    NEXT;
#define ACCESSOR(id, name, count)            \
    do_##id : TARGET = id(OPERANDS_##count); \
    NEXT;
#define CALCULATION(id, name, count)                                                      \
    do_##id : if (!fixnum_##id(OPERANDS_2, &number)) number = calculate(pc, number_##id); \
    TARGET = number;                                                                      \
    NEXT;
    TESTS(TEST)
    ACCESSORS(ACCESSOR)
    ARITHMETIC(CALCULATION)

    /* The object may be old, so these need the barrier. */
do_set_car:
    TN_WRITE(mutator, checked_pair(OPERAND(0), "set-car!"), car, OPERAND(1));
    NEXT;
do_set_cdr:
    TN_WRITE(mutator, checked_pair(OPERAND(0), "set-cdr!"), cdr, OPERAND(1));
    NEXT;
do_set_box:
    TN_WRITE(mutator, (box *)OPERAND(0), contents, OPERAND(1));
    NEXT;
do_vector_set:
    TN_WRITE_SLOT(mutator, (void *)OPERAND(0), vector_slot(OPERANDS_2, "vector-set!"), OPERAND(2));
    NEXT;
do_record_set:
    TN_WRITE_SLOT(mutator, (void *)OPERAND(0), record_slot(OPERANDS_3), OPERAND(3));
    NEXT;
do_PATCH:
    TN_WRITE(mutator, as_closure(OPERAND(0)), captured[pc->index], OPERAND(1));
    NEXT;

    /* The object is new and nothing can collect before it is filled, so these do not. */
do_cons: {
    pair *made = allocate(pc, &pair_layout, 0);
    TN_INIT(made, car, OPERAND(0));
    TN_INIT(made, cdr, OPERAND(1));
    TARGET = tag_pair(made);
    NEXT;
}
do_box: {
    box *made = allocate(pc, &box_layout, 0);
    TN_INIT(made, contents, OPERAND(0));
    TARGET = (value)made;
    NEXT;
}
do_vector: {
    value *made = allocate(pc, &vector_layout, pc->operands.count);
    for (size_t i = 0; i < pc->operands.count; i++) TN_INIT_AT(made, i, OPERAND(i));
    TARGET = (value)made;
    NEXT;
}
do_record: {
    record *made = allocate(pc, &record_layout, pc->operands.count - 1);
    TN_INIT(made, descriptor, OPERAND(0));
    for (size_t i = 1; i < pc->operands.count; i++) TN_INIT(made, fields[i - 1], OPERAND(i));
    TARGET = (value)made;
    NEXT;
}
do_CLOSURE: {
    closure *made = allocate(pc, &closure_layout, pc->operands.count);
    made->start = &pc->callee->start;
    for (size_t i = 0; i < pc->operands.count; i++) TN_INIT(made, captured[i], OPERAND(i));
    TARGET = tag_procedure(made);
    NEXT;
}
}

/* Points the entries at the interpreter, and makes jumps relative. */
static void load(procedure *p) {
    p->start.run = interpret;
    for (instruction *i = p->code; i < p->code + p->length; i++) {
        if (i->op == OP_RESUME) *i->resume = (entry){interpret, i, .label = RESUMING};
        if (i->op == OP_JUMP || is_test(i->op)) i->index -= (int32_t)(i - p->code);
    }
}

/* A failure leaves an instruction by longjmp, so its registers are dropped here. */
static const entry *start_handler(const entry *self) {
    collecting = NULL;
    return self->code;
}

bool run_on_vm(program compiled) {
    for (procedure *p = compiled.procedures; p; p = p->next) load(p);
    entry handler_start = {start_handler, start_of(compiled.error_handler), .name = "handler"};
    static_closure handler = {&handler_start};
    tn_root_source *registers = allocated(tn_roots_add_scanner(mutator, scan_registers, NULL));
    bool finished = machine_run(compiled.main, tag_procedure(&handler));
    tn_roots_remove(mutator, registers);
    collecting = NULL;
    return finished;
}
