/* Makes commands from the command line or from a compilation database. */
#include "commands.h"

#include <clang-c/CXCompilationDatabase.h>
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

#include "reader.h"

static const char *resolved(const char *directory, const char *path) {
    char real[PATH_MAX];
    if (*path != '/') path = format("%s/%s", directory, path);
    return realpath(path, real) ? format("%s", real) : path;
}

/* Leaves out the flags that would make Clang write files. */
static void add_flags(command *c, const string_list *flags) {
    static const char *with_value[] = {"-o", "-MF", "-MT", "-MQ", "-MJ", "--serialize-diagnostics"};
    static const string_list outputs = {with_value, COUNT_OF(with_value), 0};
    for (size_t i = 0; i < flags->count; i++) {
        const char *flag = flags->at[i];
        if (list_has(&outputs, flag))
            i++;
        else if (!starts_with(flag, "-M") && !starts_with(flag, "-Wp,-M") && !equal(flag, "-c") &&
                 !equal(flag, "-S") && !equal(flag, "-E") && !equal(flag, "--") &&
                 !strstr(flag, "-save-temps") && !starts_with(flag, "-ftime-trace"))
            APPEND(c->flags, flag);
    }
}

void commands_for_files(command_list *commands, const string_list *files,
                        const string_list *flags) {
    FOR_EACH (file, *files) {
        const char *path = *file == '/' ? file : format("%s/%s", starting_directory(), file);
        command *c = NEW(command, starting_directory(), path, .name = file);
        add_flags(c, flags);
        APPEND(*commands, c);
    }
}

static command *read_entry(CXCompileCommand entry, const char *database_directory) {
    command *c = NEW(command, .is_from_database = true);
    c->directory =
        resolved(database_directory, take_string(clang_CompileCommand_getDirectory(entry)));
    c->path = resolved(c->directory, take_string(clang_CompileCommand_getFilename(entry)));
    c->name = display_name(c->path);
    string_list flags = {0};
    for (unsigned i = 1; i < clang_CompileCommand_getNumArgs(entry); i++) {
        const char *word = take_string(clang_CompileCommand_getArg(entry, i));
        bool is_input = *word != '-' && equal(resolved(c->directory, word), c->path);
        if (!is_input) APPEND(flags, word);
    }
    add_flags(c, &flags);
    return c;
}

static bool is_assembly(const char *path) { return ends_with(path, ".s") || ends_with(path, ".S"); }

static bool read_database(command_list *all, const char *directory, const char *name) {
    if (access(name, R_OK) != 0) return complain("%s: %s", name, strerror(errno));
    CXCompilationDatabase_Error error;
    CXCompilationDatabase database = clang_CompilationDatabase_fromDirectory(directory, &error);
    if (error) return complain("%s: not a valid compilation database", name);
    CXCompileCommands entries = clang_CompilationDatabase_getAllCompileCommands(database);
    for (unsigned i = 0; i < clang_CompileCommands_getSize(entries); i++) {
        command *c = read_entry(clang_CompileCommands_getCommand(entries, i),
                                resolved(starting_directory(), directory));
        if (!is_assembly(c->path)) APPEND(*all, c);
    }
    clang_CompileCommands_dispose(entries);
    clang_CompilationDatabase_dispose(database);
    return all->count || complain("%s: not a compilation database that lists any file", name);
}

/* A directory stands for the files under it. */
static bool selects(const char *wanted, const command *c) {
    return equal(wanted, c->path) || starts_with(c->path, format("%s/", wanted));
}

bool commands_from_database(command_list *commands, const char *directory, const string_list *files,
                            const string_list *flags) {
    static const char database_name[] = "compile_commands.json";
    if (ends_with(directory, database_name))
        directory = format("%.*s.", (int)(strlen(directory) - strlen(database_name)), directory);
    const char *name = format("%s/%s", directory, database_name);
    command_list all = {0};
    if (!read_database(&all, directory, name)) return false;
    if (!files->count) *commands = all;
    FOR_EACH (file, *files) {
        const char *wanted = resolved(starting_directory(), file);
        size_t before = commands->count;
        FOR_EACH (c, all)
            if (selects(wanted, c))
                APPEND(*commands, NEW(command, c->directory, c->path, c->name, c->flags, true));
        if (commands->count == before) return complain("%s: not listed in %s", file, name);
    }
    FOR_EACH (c, *commands) {
        c->flags.capacity = c->flags.count; /* so that copies do not share what is added */
        add_flags(c, flags);
    }
    return true;
}
