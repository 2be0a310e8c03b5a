/* Usage: tenure-vm FILE [N]. Runs the program, with N (default 1) as its variable `n`. */
#include "vm.h"
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

machine vm;

void fail(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    (void)fflush(stdout);
    (void)fputs("vm: ", stderr);
    (void)vfprintf(stderr, format, arguments);
    (void)fputc('\n', stderr);
    va_end(arguments);
    if (vm.frame > vm.frames + 1)
        (void)fprintf(stderr, "vm: in %s\n", vm.frame->closure->function->name->text);
    exit(1);
}

static char *read_source(const char *path) {
    FILE *file = fopen(path, "r");
    if (!file) fail("%s: %s", path, strerror(errno));
    char *source = NULL;
    size_t capacity = 0;
    ssize_t length = getdelim(&source, &capacity, 0, file);
    if (ferror(file)) fail("%s: %s", path, strerror(errno));
    if (length > 0 && !source[length - 1]) fail("%s: not a text file", path);
    (void)fclose(file);
    if (length > 0) return source;
    free(source);
    return need(strdup(""));
}

int main(int argc, char **argv) {
    vm.top = vm.stack;
    vm.frame = vm.frames;
    char *end = "";
    long n = argc == 3 ? strtol(argv[2], &end, 10) : 1;
    if (argc < 2 || argc > 3 || *end) fail("usage: %s FILE [N]", argv[0]);
    start_collector();
    vm.globals = new_table(TABLE, NULL);
    vm.init = new_string("init", 4);
    define_natives();
    value name = of_object(new_string("n", 1));
    table_set(vm.globals, name, of_number((double)n));
    char *source = read_source(argv[1]);
    compile(source);
    free(source);
    run();
    if (fflush(stdout) != 0) fail("cannot write the output");
    return 0;
}
