/* See assembler.h. */
#include "tests/api/assembler.h"
#include "tests/support/process.h"
#include <string.h>
#include <sys/mman.h>

#define CODE_SIZE (64 * TN_KIB)

assembler assembler_open(void) {
    uint8_t *code =
        mmap(NULL, CODE_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(code != MAP_FAILED);
    return (assembler){code, code};
}

void assembler_finish(assembler *a) {
    REQUIRE(mprotect(a->start, CODE_SIZE, PROT_READ | PROT_EXEC) == 0);
    __builtin___clear_cache((char *)a->start, (char *)a->next);
}

void assembler_close(assembler *a) { munmap(a->start, CODE_SIZE); }

static void put(assembler *a, uint64_t bits, size_t size) {
    memcpy(a->next, &bits, size);
    a->next += size;
}

#if defined(__x86_64__)

static const unsigned numbers[] = {7, 6, 2, 1, 0, 8, 9}; /* rdi rsi rdx rcx rax r8 r9 */

/* A 64-bit instruction with a ModRM byte. */
static void put_instruction(assembler *a, unsigned opcode, unsigned mod, reg first, reg second) {
    put(a, 0x48 | numbers[first] >> 3 << 2 | numbers[second] >> 3, 1);
    put(a, opcode, opcode > 0xff ? 2 : 1);
    put(a, mod << 6 | (numbers[first] & 7) << 3 | (numbers[second] & 7), 1);
}

static void put_access(assembler *a, unsigned opcode, reg value, reg base, ptrdiff_t offset) {
    put_instruction(a, opcode, 2, value, base);
    put(a, (uint64_t)offset, 4);
}

enum { LOAD = 0x8b, LOAD_BYTE = 0xb60f, STORE = 0x89, ADD = 0x03, SUBTRACT = 0x2b, AND = 0x23 };

static void put_arithmetic(assembler *a, unsigned opcode, reg to, reg from) {
    put_instruction(a, opcode, 3, to, from);
}

void emit_constant(assembler *a, reg to, uint64_t value) {
    put(a, 0x48 | numbers[to] >> 3, 1);
    put(a, 0xb8 | (numbers[to] & 7), 1);
    put(a, value, 8);
}

uint8_t *emit_branch_if_above(assembler *a, reg left, reg right) {
    put_arithmetic(a, 0x3b, left, right); /* cmp */
    put(a, 0x870f, 6);                    /* ja */
    return a->next - 4;
}

void emit_label(assembler *a, uint8_t *branch) {
    put(&(assembler){.next = branch}, (uint64_t)(a->next - branch - 4), 4);
}

void emit_shift_right(assembler *a, reg value, unsigned bits) {
    put(a, 0x48 | numbers[value] >> 3, 1);
    put(a, 0xe8c1 | (numbers[value] & 7) << 8 | bits << 16, 3);
}

void emit_return(assembler *a) { put(a, 0xc3, 1); }

void emit_tail_call(assembler *a, uintptr_t function) {
    emit_constant(a, TEMP0, function);
    put(a, 0xe0ff, 2); /* jmp rax */
}

#elif defined(__aarch64__)

static const unsigned numbers[] = {0, 1, 2, 3, 16, 9, 10};

#define LOAD 0xf8400000U
#define LOAD_BYTE 0x38400000U
#define STORE 0xf8000000U
#define ADD 0x8b000000U
#define SUBTRACT 0xcb000000U
#define AND 0x8a000000U
#define BRANCH_IF_HIGHER 0x54000008U

static void put_access(assembler *a, unsigned opcode, reg value, reg base, ptrdiff_t offset) {
    REQUIRE(offset >= -256 && offset < 256);
    put(a, opcode | ((unsigned)offset & 0x1ff) << 12 | numbers[base] << 5 | numbers[value], 4);
}

static void put_arithmetic(assembler *a, unsigned opcode, reg to, reg from) {
    put(a, opcode | numbers[from] << 16 | numbers[to] << 5 | numbers[to], 4);
}

void emit_constant(assembler *a, reg to, uint64_t value) {
    for (unsigned part = 0; part < 4; part++, value >>= 16) /* movz, then movk */
        put(a, (part ? 0xf2800000 : 0xd2800000) | part << 21 | (value & 0xffff) << 5 | numbers[to],
            4);
}

uint8_t *emit_branch_if_above(assembler *a, reg left, reg right) {
    put(a, 0xeb00001f | numbers[right] << 16 | numbers[left] << 5, 4); /* cmp */
    put(a, BRANCH_IF_HIGHER, 4);
    return a->next - 4;
}

void emit_label(assembler *a, uint8_t *branch) {
    put(&(assembler){.next = branch}, BRANCH_IF_HIGHER | (uint64_t)(a->next - branch) / 4 << 5, 4);
}

void emit_shift_right(assembler *a, reg value, unsigned bits) {
    put(a, 0xd340fc00 | bits << 16 | numbers[value] << 5 | numbers[value], 4); /* ubfm */
}

void emit_return(assembler *a) {
    put(a, 0xaa0003e0 | numbers[TEMP0] << 16, 4); /* mov x0 */
    put(a, 0xd65f03c0, 4);
}

void emit_tail_call(assembler *a, uintptr_t function) {
    emit_constant(a, TEMP0, function);
    put(a, 0xd61f0000 | numbers[TEMP0] << 5, 4); /* br */
}

#else
#error "the assembler knows only x86-64 and AArch64"
#endif

void emit_load(assembler *a, reg to, reg base, ptrdiff_t offset) {
    put_access(a, LOAD, to, base, offset);
}
void emit_load_byte(assembler *a, reg to, reg base, ptrdiff_t offset) {
    put_access(a, LOAD_BYTE, to, base, offset);
}
void emit_store(assembler *a, reg from, reg base, ptrdiff_t offset) {
    put_access(a, STORE, from, base, offset);
}
void emit_add(assembler *a, reg to, reg from) { put_arithmetic(a, ADD, to, from); }
void emit_and(assembler *a, reg to, reg from) { put_arithmetic(a, AND, to, from); }
void emit_subtract(assembler *a, reg to, reg from) { put_arithmetic(a, SUBTRACT, to, from); }
