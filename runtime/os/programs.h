/* Running another program for its output. */
#ifndef TN_PROGRAMS_H
#define TN_PROGRAMS_H

#include "runtime/os/files.h"

/* Runs `arguments[0]`, which is looked for on the PATH, or in /usr/bin if the process is
 * privileged. There is no shell and no environment, and no fork handler runs. Returns false if it
 * could not be started, and otherwise once it has ended. */
bool tn_os_run_program(char *const arguments[], tn_line_fn take_line, void *context);

#endif
