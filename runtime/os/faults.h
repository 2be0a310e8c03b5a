/* Memory faults: catching them beside the host's own handler, and probing without one. */
#ifndef TN_FAULTS_H
#define TN_FAULTS_H

#include "runtime/os/support.h"

/* Runs in a signal handler. If it returns, the fault goes where it would have gone without it. */
typedef void (*tn_fault_fn)(uintptr_t address, uintptr_t instruction);

/* Installs the handler for SIGSEGV and SIGBUS. Calls are counted, must not overlap, and all pass
 * the same function. */
void tn_os_catch_faults(tn_fault_fn examine);
/* The last one restores the previous handlers, unless the host has since installed its own. */
void tn_os_release_faults(void);

/* Whether the first and last bytes of a range can be read. It costs system calls. */
bool tn_os_is_readable(const void *start, size_t size);

#endif
