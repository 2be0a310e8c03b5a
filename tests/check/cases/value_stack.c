/* Globals that are filled through pointers, in a program that has no way to register them. */
#include "cells.h"

static cell *stack[16]; /* expect: unregistered-global */
static cell **top;
void reset(void) { top = stack; }

static cell *forgotten; /* expect: unregistered-global */
__attribute__((unused)) static void never_added(void *data, tn_visitor *visitor) {
    tn_visit(visitor, &forgotten);
}
void remember(cell *a) { forgotten = a; }
