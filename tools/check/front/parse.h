/* Runs Clang on files, and adds what they define to a program. */
#ifndef CHECK_PARSE_H
#define CHECK_PARSE_H

#include "commands.h"
#include "model/program.h"

/* Reads every file that it can, in its edited form if it has one. Returns false if any could not
 * be read, and then names each with the cause, unless `is_quiet`. */
bool parse_files(program *p, const command_list *commands, bool is_quiet);

const char *clang_version(void);

#endif
