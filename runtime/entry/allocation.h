/* Allocating on the program's behalf. */
#ifndef TN_ALLOCATION_H
#define TN_ALLOCATION_H

#include "runtime/os/stacks.h"

/* tn_new_slow for a call of the library's that makes an object. Reports and profiles say that the
 * object was allocated at `caller`, which is that call's TN_CALLER. */
void *tn_new_for(tn_thread *t, const tn_layout *layout, size_t length, uintptr_t caller);

#endif
