/* Just enough of an assembler for x86-64 and AArch64 to emit the three fast paths. */
#ifndef TEST_ASSEMBLER_H
#define TEST_ASSEMBLER_H

#include <stddef.h>
#include <stdint.h>

/* The first four arguments of the C calling convention, and three that a callee may overwrite. */
typedef enum reg { ARG0, ARG1, ARG2, ARG3, TEMP0, TEMP1, TEMP2 } reg;

typedef struct assembler {
    uint8_t *start, *next;
} assembler;

assembler assembler_open(void);
/* Makes the code executable. */
void assembler_finish(assembler *a);
void assembler_close(assembler *a);

void emit_constant(assembler *a, reg to, uint64_t value);
void emit_load(assembler *a, reg to, reg base, ptrdiff_t offset);
void emit_load_byte(assembler *a, reg to, reg base, ptrdiff_t offset);
void emit_store(assembler *a, reg from, reg base, ptrdiff_t offset);
void emit_add(assembler *a, reg to, reg from);
void emit_subtract(assembler *a, reg to, reg from);
void emit_shift_right(assembler *a, reg value, unsigned bits);
void emit_and(assembler *a, reg to, reg from);
/* Branches forward if left > right, unsigned, to where `emit_label` is given the result. */
uint8_t *emit_branch_if_above(assembler *a, reg left, reg right);
void emit_label(assembler *a, uint8_t *branch);
/* Returns TEMP0. */
void emit_return(assembler *a);
void emit_tail_call(assembler *a, uintptr_t function);

#endif
