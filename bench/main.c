/* The command line of tenure-bench and its C peers: runs one workload on one or more threads, and
 * prints its checksum. */
#include <errno.h>
#include <inttypes.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#include "arguments.h"
#include "workloads/workload.h"

enum { MOST_THREADS = 4096 };

typedef struct workload {
    const char *name;
    int64_t least_n, greatest_n;
    unsigned traits;
    workload_fn *run, *run_unrooted;
} workload;

#if TENURE_OPTIONS
#define ENTRY(name, ...) {#name, __VA_ARGS__, run_##name, run_##name##_unrooted},
#else
#define ENTRY(name, ...) {#name, __VA_ARGS__, run_##name, NULL},
#endif
static const workload workloads[] = {FOR_EACH_WORKLOAD(ENTRY){0}};

typedef struct job {
    workload_fn *run;
    int64_t n;
    pthread_t thread;
    outcome result;
} job;

typedef struct request {
    job job;
    int64_t threads;
    bool hex_checksum;
    allocator_options options;
} request;

void print_usage(FILE *out) {
    fprintf(out, "usage: %s WORKLOAD N [--threads K]%s\nworkloads:", program_invocation_short_name,
            TENURE_OPTIONS ? " [--conservative] [--stats-json FILE]" : "");
    for (const workload *w = workloads; w->name; w++) fprintf(out, " %s", w->name);
    fputc('\n', out);
}

static const workload *find_workload(const char *name) {
    for (const workload *w = workloads; w->name; w++)
        if (strcmp(w->name, name) == 0) return w;
    refuse("unknown workload '%s'", name);
}

/* If `**cursor` is the option `name`, returns its value and leaves the cursor on its last word. */
static const char *option_value(char ***cursor, const char *name) {
    size_t length = strlen(name);
    const char *word = **cursor;
    if (strncmp(word, name, length) != 0) return NULL;
    if (word[length] == '=') return word + length + 1;
    if (word[length] != '\0') return NULL;
    if (!*++*cursor) refuse("%s needs a value", name);
    return **cursor;
}

static request parse_arguments(char **argv) {
    request parsed = {.threads = 1};
    const char *name = NULL, *size = NULL;
    for (char **word = argv + 1; *word; word++) {
        const char *threads = option_value(&word, "--threads");
        const char *path = TENURE_OPTIONS && !threads ? option_value(&word, "--stats-json") : NULL;
        if (threads) {
            parsed.threads = parse_number("--threads", threads, 1, MOST_THREADS);
        } else if (path) {
            parsed.options.stats_path = path;
        } else if (TENURE_OPTIONS && strcmp(*word, "--conservative") == 0) {
            parsed.options.conservative = true;
        } else if (asks_for_help(*word)) {
            print_usage(stdout);
            exit(EXIT_SUCCESS);
        } else if (size || strncmp(*word, "--", 2) == 0) {
            refuse("unexpected argument '%s'", *word);
        } else {
            *(name ? &size : &name) = *word;
        }
    }
    if (!name || !size) refuse("a workload and its size are needed");
    const workload *chosen = find_workload(name);
    parsed.job.n = parse_number("N", size, chosen->least_n, chosen->greatest_n);
    parsed.job.run = parsed.options.conservative ? chosen->run_unrooted : chosen->run;
    parsed.options.odd_fixnums = chosen->traits & ODD_FIXNUMS;
    parsed.hex_checksum = chosen->traits & HEX_CHECKSUM;
    return parsed;
}

static void *run_on_new_thread(void *argument) {
    job *own = argument;
    mutator *m = checked(NULL, mutator_attach());
    own->result = own->run(m, own->n);
    mutator_detach(m);
    return NULL;
}

/* The calling thread takes the first job. */
static void run_jobs(job *jobs, int64_t count) {
    mutator *m = checked(NULL, mutator_attach());
    for (int64_t i = 1; i < count; i++)
        if (pthread_create(&jobs[i].thread, NULL, run_on_new_thread, &jobs[i]) != 0)
            out_of_memory(m);
    jobs[0].result = jobs[0].run(m, jobs[0].n);
    mutator_wait_begin(m);
    for (int64_t i = 1; i < count; i++) pthread_join(jobs[i].thread, NULL);
    mutator_wait_end(m);
    mutator_detach(m);
}

static int print_results(const job *jobs, int64_t count, bool hex_checksum) {
    int64_t checksum = jobs[0].result.checksum, worst_gap_ns = 0;
    for (int64_t i = 0; i < count; i++) {
        const outcome *result = &jobs[i].result;
        if (result->checksum != checksum) {
            fprintf(stderr, "%s: the threads' checksums differ: %" PRId64 " and %" PRId64 "\n",
                    program_invocation_short_name, checksum, result->checksum);
            return EXIT_WRONG_RESULT;
        }
        if (result->worst_gap_ns > worst_gap_ns) worst_gap_ns = result->worst_gap_ns;
    }
    if (worst_gap_ns) fprintf(stderr, "worst_ms %.2f\n", (double)worst_gap_ns / 1e6);
    if (hex_checksum)
        printf("%016" PRIx64 "\n", (uint64_t)checksum);
    else
        printf("%" PRId64 "\n", checksum);
    return EXIT_SUCCESS;
}

int main(int argc, char **argv) {
    (void)argc;
    request asked = parse_arguments(argv);
    if (!allocator_start(&asked.options)) return EXIT_USAGE;

    job *jobs = checked(NULL, calloc((size_t)asked.threads, sizeof *jobs));
    jobs[0] = asked.job;
    for (int64_t i = 1; i < asked.threads; i++) jobs[i] = jobs[0];
    run_jobs(jobs, asked.threads);
    int status = print_results(jobs, asked.threads, asked.hex_checksum);
    free(jobs);
    return allocator_stop() ? status : EXIT_USAGE;
}
