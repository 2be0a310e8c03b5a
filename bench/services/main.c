/* The command line of tenure-services and boehm-services: runs one case, and prints its figures. */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "arguments.h"
#include "service.h"

typedef struct service {
    const char *name;
    int64_t least_k, greatest_k;
    service_fn *run;
} service;

#define ENTRY(name, ...) {#name, __VA_ARGS__, run_##name},
static const service services[] = {
#if TENURE_OPTIONS
    FOR_EACH_TENURE_SERVICE(ENTRY)
#endif
        FOR_EACH_COMMON_SERVICE(ENTRY){0}};

void print_usage(FILE *out) {
    fprintf(out, "usage: %s CASE N K\ncases:", program_invocation_short_name);
    for (const service *s = services; s->name; s++) fprintf(out, " %s", s->name);
    fputc('\n', out);
}

void report_figure(const char *name, int64_t value) {
    fprintf(stderr, "figure %s %" PRId64 "\n", name, value);
}

void wrong_result(const char *expected) {
    fprintf(stderr, "%s: wrong result: expected %s\n", program_invocation_short_name, expected);
    _Exit(EXIT_WRONG_RESULT); /* other threads may be running, or failing too */
}

static const service *find_service(const char *name) {
    for (const service *s = services; s->name; s++)
        if (strcmp(s->name, name) == 0) return s;
    refuse("unknown case '%s'", name);
}

int main(int argc, char **argv) {
    if (argc == 2 && asks_for_help(argv[1])) {
        print_usage(stdout);
        return EXIT_SUCCESS;
    }
    if (argc != 4) refuse("a case and its two sizes are needed");
    const service *chosen = find_service(argv[1]);
    int64_t n = parse_number("N", argv[2], 1, INT64_MAX / 2);
    int64_t k = parse_number("K", argv[3], chosen->least_k, chosen->greatest_k);
    if (!allocator_start(&(allocator_options){.private_frames = strstr(chosen->name, "_private_")}))
        return EXIT_USAGE;

    mutator *m = checked(NULL, mutator_attach());
    report_figure("timed_ns", chosen->run(m, n, k));
    mutator_detach(m);
    printf("%s ok\n", chosen->name);
    return allocator_stop() ? EXIT_SUCCESS : EXIT_USAGE;
}
