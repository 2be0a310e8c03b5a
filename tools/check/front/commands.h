/* Which files to read, and with which flags. */
#ifndef CHECK_COMMANDS_H
#define CHECK_COMMANDS_H

#include "base/support.h"

typedef struct command {
    const char *directory, *path; /* both absolute */
    const char *name;             /* for messages */
    string_list flags;
    bool is_from_database; /* so its flags may be another compiler's */
} command;

typedef LIST(command *) command_list;

void commands_for_files(command_list *commands, const string_list *files, const string_list *flags);

/* Takes the entries for `files` from compile_commands.json, or all if there are none, and adds
 * `flags` to each. Complains and returns false if it cannot. */
bool commands_from_database(command_list *commands, const char *directory, const string_list *files,
                            const string_list *flags);

#endif
