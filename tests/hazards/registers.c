/* See registers.h. */
#include "tests/hazards/registers.h"

// clang-format off
#ifdef __x86_64__
#define EACH_REGISTER(X) X(rbx) X(rbp) X(r12) X(r13) X(r14) X(r15)
#define BODY(name) \
    "endbr64\n" \
    "push %" name "\n" \
    "mov %rdi, %" name "\n" \
    "not %" name "\n" \
    "mov %rdx, %rdi\n" \
    "call *%rsi\n" \
    "pop %" name "\n" \
    "ret\n"
#else
#define EACH_REGISTER(X) \
    X(x19) X(x20) X(x21) X(x22) X(x23) X(x24) X(x25) X(x26) X(x27) X(x28) \
    X(d8) X(d9) X(d10) X(d11) X(d12) X(d13) X(d14) X(d15)
/* Through memory, since one instruction then serves both kinds of register. */
#define BODY(name) \
    "hint 34\n" /* bti c */ \
    "stp x29, x30, [sp, -32]!\n" \
    "str " name ", [sp, 16]\n" \
    "mvn x0, x0\n" \
    "str x0, [sp, 24]\n" \
    "ldr " name ", [sp, 24]\n" \
    "str xzr, [sp, 24]\n" \
    "mov x0, x2\n" \
    "blr x1\n" \
    "ldr " name ", [sp, 16]\n" \
    "ldp x29, x30, [sp], 32\n" \
    "ret\n"
#endif

#define DEFINE(name) \
    void hold_in_##name(uintptr_t hidden, void (*run)(void *data), void *data); \
    __asm__(".pushsection .text\n.balign 16\n.globl hold_in_" #name "\n" \
            ".type hold_in_" #name ", %function\nhold_in_" #name ":\n" BODY(#name) ".popsection");
#define LIST(name) {#name, hold_in_##name},
// clang-format on

EACH_REGISTER(DEFINE)

const saved_register saved_registers[] = {EACH_REGISTER(LIST)};
const size_t saved_register_count = sizeof saved_registers / sizeof *saved_registers;
