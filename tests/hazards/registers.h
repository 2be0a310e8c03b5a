/* Ways to keep a value in one callee-saved register, and nowhere else. */
#ifndef TEST_REGISTERS_H
#define TEST_REGISTERS_H

#include <stddef.h>
#include <stdint.h>

typedef struct saved_register {
    const char *name;
    /* Calls `run(data)` with the complement of `hidden` in the register. */
    void (*hold)(uintptr_t hidden, void (*run)(void *data), void *data);
} saved_register;

extern const saved_register saved_registers[];
extern const size_t saved_register_count;

#endif
