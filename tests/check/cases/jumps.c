/* Jumps that skip the set-up or clean-up of roots. Compilers refuse some of them. */
#include <setjmp.h>

#include "cells.h"

void into(tn_thread *t, cell *a) {
    if (!a) goto done; /* expect: skipped-scope */
    TN_ROOTS(t, a);
done:
    make(t);
}

void by_case(tn_thread *t, cell *a, int which) {
    switch (which) {
    case 0:;
        TN_ROOTS(t, a);
        break;
    case 1: /* expect: skipped-scope */
        break;
    }
}

void computed(tn_thread *t, cell *a) {
    void *target = &&done;
    {
        TN_ROOTS(t, a);
        goto *target; /* expect: skipped-scope */
    }
done:;
}

void ordinary_exits(tn_thread *t, cell *a) {
    for (;;) {
        TN_ROOTS(t, a);
        if (!a) break;
        if (a->next) goto done;
        return;
    }
done:;
}

int not_popped(tn_thread *t, cell *a) {
    TN_PUSH_ROOTS(t, frame, a);
    if (!make(t)) return 1; /* expect: skipped-scope */
    TN_POP_ROOTS(t, frame);
    return 0;
}

static jmp_buf careless, careful;

static void throw_carelessly(tn_thread *t, cell *a) {
    TN_ROOTS(t, a);
    longjmp(careless, 1); /* expect: skipped-scope */
}

static void throw_carefully(tn_thread *t, cell *a) {
    TN_ROOTS(t, a);
    longjmp(careful, 1);
}

void without_unwinding(tn_thread *t) {
    if (!setjmp(careless)) throw_carelessly(t, NULL);
}

void with_unwinding(tn_thread *t) {
    tn_checkpoint mark = tn_roots_mark(t);
    if (setjmp(careful))
        tn_roots_unwind(t, mark);
    else
        throw_carefully(t, NULL);
}
