/* Runs the C compiler that built this program, with the same headers, libraries and sanitizers. It
 * gets an argument vector, never a shell's command line, and reads the C from its standard input.
 */
#include <errno.h>
#include <spawn.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "backends.h"
#include "compiler/compiler.h"
#include "toolchain.h"

/* Beyond this many instructions, -O2 takes too long for what it gains. */
enum { LARGE_PROGRAM = 10000 };

static const char *optimization_for(program compiled) {
    size_t instructions = 0;
    for (const procedure *p = compiled.procedures; p; p = p->next) instructions += p->length;
    return instructions > LARGE_PROGRAM ? "-O1" : "-O2";
}

static int spawn_with_input(const char **command, FILE *input, pid_t *child) {
    posix_spawn_file_actions_t actions;
    int error = posix_spawn_file_actions_init(&actions);
    if (error) return error;
    error = posix_spawn_file_actions_adddup2(&actions, fileno(input), STDIN_FILENO);
    if (!error) error = posix_spawnp(child, command[0], &actions, NULL, (char **)command, environ);
    posix_spawn_file_actions_destroy(&actions);
    return error;
}

void build_executable(program compiled, const char *path) {
    FILE *source = tmpfile();
    if (source) emit_c(compiled, source);
    if (!source || fflush(source) != 0 || ferror(source) || fseek(source, 0, SEEK_SET) != 0)
        fail(0, "cannot write a temporary file: %s", strerror(errno));

    /* A name that starts with - or @ must not pass for an option or a file of options. */
    char *output = permanent(strlen(path) + 3);
    sprintf(output, "%s%s", *path == '/' ? "" : "./", path);
    const char *command[] = {C_COMPILER, optimization_for(compiled),
                             "-x",       "c",
                             "-",        "-x",
                             "none",     C_LIBRARIES,
                             "-o",       output,
                             NULL};
    pid_t child;
    int status = 0, error = spawn_with_input(command, source, &child);
    fclose(source);
    if (error) fail(0, "cannot run %s: %s", command[0], strerror(error));
    if (waitpid(child, &status, 0) < 0 || status != 0)
        fail(0, "%s failed to make %s", command[0], path);
}
