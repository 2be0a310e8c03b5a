/* Appends instructions. */
#include "lowering.h"

unsigned emit(lowering *l, instruction i) {
    i.roots = l->roots;
    if (i.op == OP_CALL) l->last_call = next_instruction(l);
    APPEND(l->code->instructions, i);
    return next_instruction(l) - 1;
}

unsigned new_variable(lowering *l) {
    APPEND(l->code->variables, (variable){0});
    return (unsigned)l->code->variables.count - 1;
}

unsigned compute(lowering *l, instruction i) {
    i.to = new_variable(l);
    emit(l, i);
    return i.to;
}

void leave_unordered(lowering *l, const node *n, unsigned value, unsigned earlier, unsigned own) {
    if (value && earlier < own && l->last_call >= earlier)
        EMIT(l, OP_UNORDERED, n, .a = value, .span = {earlier, own - earlier});
}
