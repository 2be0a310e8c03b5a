/* Call stacks, by the compiler's own unwinder, which is found at run time. */
#ifndef TN_STACKS_H
#define TN_STACKS_H

#include "runtime/os/support.h"

#define TN_DEEPEST_STACK 64

/* An address inside the call instruction that led to the current function. A return address itself
 * may belong to the next line. */
#define TN_CALLER ((uintptr_t)__builtin_return_address(0) - 1)

/* Loads the unwinder, which a signal handler could not safely do. */
void tn_os_prepare_stacks(void);
/* Fills `stack` with `innermost`, which is a TN_CALLER of this thread or the instruction that a
 * signal interrupted, and then with the calls that led there. Returns how many: from 1, if there is
 * no unwinder, to `most`, which is at most TN_DEEPEST_STACK. Safe in a signal handler. */
size_t tn_os_stack_from(uintptr_t innermost, uintptr_t *stack, size_t most);

#endif
