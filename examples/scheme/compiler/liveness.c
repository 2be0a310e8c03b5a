/* Finds the registers that each instruction must root or save, by backward data flow. Being exact
 * matters: a dead register that held the head of a stream would keep all of it alive. */
#include <stdlib.h>
#include <string.h>

#include "compiler.h"

typedef struct analysis {
    const procedure *p;
    size_t words;   /* in a set of registers */
    uint64_t *sets; /* those live before each instruction, and then one to work in */
} analysis;

static uint64_t *live_before(const analysis *a, size_t index) { return a->sets + index * a->words; }

/* The registers that are live after instruction `index`, apart from the one that it sets. */
static uint64_t *live_across(const analysis *a, size_t index) {
    const instruction *i = &a->p->code[index];
    bool goes_on = i->op != OP_JUMP && i->op != OP_RETURN && i->op != OP_TAIL_CALL;
    bool jumps = i->op == OP_JUMP || is_test(i->op);
    uint64_t *set = live_before(a, a->p->length);
    for (size_t w = 0; w < a->words; w++)
        set[w] = (goes_on ? live_before(a, index + 1)[w] : 0) |
                 (jumps ? live_before(a, i->index)[w] : 0);
    if (i->target != NO_TARGET) set[i->target / 64] &= ~((uint64_t)1 << i->target % 64);
    return set;
}

static bool update(const analysis *a, size_t index) {
    uint64_t *set = live_across(a, index);
    operand_list used = a->p->code[index].operands;
    for (size_t i = 0; i < used.count; i++)
        if (is_register(used.at[i])) set[used.at[i] / 64] |= (uint64_t)1 << used.at[i] % 64;
    bool changed = memcmp(live_before(a, index), set, a->words * sizeof *set) != 0;
    memcpy(live_before(a, index), set, a->words * sizeof *set);
    return changed;
}

static const uint64_t *registers_to_keep(const analysis *a, size_t index) {
    opcode op = a->p->code[index].op;
    /* These allocate before they read their operands. */
    if (is_constructor(op) || op == OP_CALL) return live_before(a, index);
    if (is_arithmetic(op) || op == OP_PRIMITIVE || op == OP_RESUME) return live_across(a, index);
    return NULL;
}

void find_live_registers(procedure *p) {
    analysis a = {p, p->register_count / 64 + 1, NULL};
    a.sets = allocated(calloc(p->length + 1, a.words * sizeof *a.sets));
    for (bool changed = true; changed;) {
        changed = false;
        for (size_t i = p->length; i--;) changed |= update(&a, i);
    }
    for (size_t i = 0; i < p->length; i++) {
        const uint64_t *set = registers_to_keep(&a, i);
        for (size_t w = 0; set && w < a.words; w++)
            for (uint64_t bits = set[w]; bits; bits &= bits - 1)
                APPEND(p->code[i].live, (operand)(64 * w + __builtin_ctzll(bits)));
    }
    free(a.sets);
}
