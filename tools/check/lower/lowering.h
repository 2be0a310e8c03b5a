/* Shared by the files that turn a tree into instructions. */
#ifndef CHECK_LOWERING_H
#define CHECK_LOWERING_H

#include "code.h"

typedef struct lowering {
    code *code;
    const root_scope *roots;
    unsigned break_label, continue_label, dispatch_label;
    struct switch_labels *cases;
    unsigned last_call; /* the newest OP_CALL */
} lowering;

typedef struct place {
    enum { PLACE_LOCAL, PLACE_GLOBAL, PLACE_MEMORY, PLACE_VALUE } kind;
    range variables;
    bool is_partial;  /* it is one of `variables`, and which is unknown */
    unsigned operand; /* the address in memory, or the value that it is a part of */
    unsigned pointer; /* in memory: the pointer through which it is reached */
} place;

/* emit.c */
unsigned emit(lowering *l, instruction i);
#define EMIT(l, ...) emit(l, (instruction){.op = __VA_ARGS__})
/* The same with a new variable for the result, which it returns. */
#define COMPUTE(l, ...) compute(l, (instruction){.op = __VA_ARGS__})
unsigned compute(lowering *l, instruction i);
unsigned new_variable(lowering *l);
static inline unsigned next_instruction(const lowering *l) {
    return (unsigned)l->code->instructions.count;
}
static inline unsigned new_label(lowering *l) { return ++l->code->label_count; }
static inline void place_label(lowering *l, unsigned target) { EMIT(l, OP_LABEL, .label = target); }
static inline void jump(lowering *l, unsigned target) { EMIT(l, OP_JUMP, .label = target); }
/* Says that C may evaluate `value`, whose code starts at `own`, before the code from `earlier`. */
void leave_unordered(lowering *l, const node *n, unsigned value, unsigned earlier, unsigned own);

/* places.c */
range variables_of(lowering *l, local *declared);
place lower_place(lowering *l, const node *n);
unsigned read_place(lowering *l, place from, const node *n);
unsigned lower_address(lowering *l, const node *n);
unsigned lower_assignment(lowering *l, const node *n);
unsigned lower_update(lowering *l, const node *n);

/* calls.c */
unsigned lower_call(lowering *l, const node *n);

/* expressions.c */
unsigned lower_value(lowering *l, const node *n);
void lower_condition(lowering *l, const node *n, unsigned if_true, unsigned if_false);

/* statements.c. A block's value is that of its last statement. */
unsigned lower_statement(lowering *l, const node *n);

/* slots.c */
void assign_slots(code *c);

/* walkers.c */
void find_walkers(const function *f);
/* Whether the address of the place `n` is taken only for a walker. */
bool is_start_of_walk(const node *n);
/* If `n` is reached through a walker, the variable that it may be in. Otherwise NULL. */
const node *start_behind(const node *n);

#endif
