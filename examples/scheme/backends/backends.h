/* The two ways to run a compiled program. */
#ifndef SCHEME_BACKENDS_H
#define SCHEME_BACKENDS_H

#include <stdio.h>

#include "compiler/bytecode.h"

/* Interprets the bytecode. Returns false if the program ended in a failure or called `exit`. */
bool run_on_vm(program compiled);

/* Writes the program as one C file. */
void emit_c(program compiled, FILE *file);

/* Emits C, and has the C compiler make the executable `path` from it. */
void build_executable(program compiled, const char *path);

#endif
