/* tenure-scheme: the command line and the prompt. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "backends/backends.h"
#include "compiler/compiler.h"
#include "runtime/text.h"

static const char usage[] =
    "usage: tenure-scheme [FILE [ARGUMENT...]]       run FILE, or give a prompt\n"
    "       tenure-scheme --emit-c FILE              print FILE as C\n"
    "       tenure-scheme --compile FILE -o PROGRAM  make an executable of FILE\n";

typedef struct command {
    enum { PROMPT, RUN, EMIT_C, COMPILE, HELP, INVALID } action;
    const char *file, *output;
} command;

static command parse_command(int count, char **words) {
    if (count == 0) return (command){.action = PROMPT};
    if (!strcmp(words[0], "--help") || !strcmp(words[0], "-h")) return (command){.action = HELP};
    if (words[0][0] != '-') return (command){RUN, words[0], NULL};
    if (count == 2 && !strcmp(words[0], "--emit-c")) return (command){EMIT_C, words[1], NULL};
    if (count == 4 && !strcmp(words[0], "--compile") && !strcmp(words[2], "-o"))
        return (command){COMPILE, words[1], words[3]};
    if (count == 4 && !strcmp(words[0], "--compile") && !strcmp(words[1], "-o"))
        return (command){COMPILE, words[3], words[2]};
    return (command){.action = INVALID};
}

static program compile_file(const char *path) {
    struct {
        char *at;
        size_t count;
    } text = {0};
    FILE *file = fopen(path, "re");
    for (int c; file && (c = getc_unlocked(file)) != EOF;) APPEND(text, (char)c);
    if (!file || ferror(file)) fail(0, "cannot read %s: %s", path, strerror(errno));
    fclose(file);
    return compile_text(text.at, text.count, path);
}

static bool are_the_same_file(const char *a, const char *b) {
    struct stat first, second;
    return stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

static void process_file(void *data) {
    const command *given = data;
    if (given->output && are_the_same_file(given->file, given->output))
        fail(0, "the output would overwrite %s", given->file);
    program compiled = compile_file(given->file);
    if (given->action == RUN) run_on_vm(compiled);
    if (given->action == EMIT_C) emit_c(compiled, stdout);
    if (given->action == COMPILE) build_executable(compiled, given->output);
}

typedef struct session {
    input source;
    bool is_over, has_failed;
} session;

static void read_and_evaluate(void *data) {
    session *s = data;
    tn_collect(mutator, TN_MINOR); /* the compiler cannot make room for itself */
    value datum = read_datum(&s->source);
    s->is_over = datum == END_OF_FILE;
    if (s->is_over || run_on_vm(compile_interactive(datum, s->source.name, s->source.line))) return;
    s->is_over = machine.failure.kind == FAILURE_EXIT;
    s->has_failed = !s->is_over;
    if (machine.failure.kind == FAILURE_MEMORY) tn_collect(mutator, TN_FULL);
}

/* An error returns to the prompt. If the input is not a terminal, it also sets the exit status. */
static int run_prompt(void) {
    bool is_terminal = isatty(STDIN_FILENO);
    session s = {.source = input_from(stdin, "stdin")};
    s.source.is_program = true;
    while (!s.is_over) {
        if (is_terminal) fputs("> ", stdout);
        fflush(stdout);
        if (attempt(read_and_evaluate, &s)) continue;
        report_failure();
        s.has_failed = true;
        s.is_over = ferror(stdin) || machine.failure.kind == FAILURE_MEMORY;
        if (machine.failure.kind != FAILURE_READ) continue;
        for (int c = s.source.peeked; c != '\n' && c != EOF;) c = getchar(); /* drop the line */
        s.source.peeked = '\n';
    }
    if (machine.failure.kind == FAILURE_EXIT) return machine.exit_status;
    if (is_terminal) putchar('\n');
    return s.has_failed && !is_terminal;
}

int main(int argc, char **argv) {
    command given = parse_command(argc - 1, argv + 1);
    if (given.action == HELP || given.action == INVALID) {
        fputs(usage, given.action == HELP ? stdout : stderr);
        return given.action == HELP ? 0 : 2;
    }
    machine_start(argv + (given.action == RUN));
    if (given.action == PROMPT) return machine_stop(run_prompt());
    if (attempt(process_file, &given)) return machine_stop(machine.exit_status);
    report_failure();
    return machine_stop(1);
}
