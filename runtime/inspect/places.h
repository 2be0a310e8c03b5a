/* The lines of a report that point into the program's source. They follow the report's own message,
 * so that it is out before anything here can fail. */
#ifndef TN_PLACES_H
#define TN_PLACES_H

#include "runtime/heap/heap.h"

/* Prints "`event` in function (file:line)" and its callers, for the current thread's stack from
 * `innermost` on (see tn_os_stack_from), unless that is 0. Then prints where each object whose
 * address `message` gives was allocated, even if it has since moved or died.
 *
 * It is for a process that is about to abort, and may be called from the fault handler. */
void tn_say_places(tn_heap *heap, const char *event, uintptr_t innermost, const char *message);

#endif
