/* The lines of a report that point into the program's source. They follow the report's own message,
 * so that it is out before anything here can fail. All may be called from the fault handler. */
#ifndef TN_PLACES_H
#define TN_PLACES_H

#include "runtime/heap/heap.h"

/* Prints "`event` in function (file:line)" and its callers, for the current thread's stack from
 * `innermost` on: see tn_os_stack_from. */
void tn_say_current_place(const char *event, uintptr_t innermost);
/* Prints where each object whose address `message` gives was allocated, if that is known. This
 * includes those that were in memory which is now in quarantine. */
void tn_say_allocation_places(tn_heap *heap, const char *message);

#endif
