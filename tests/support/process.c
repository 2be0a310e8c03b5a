/* See process.h. */
#include "tests/support/process.h"
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#if UNDER_TSAN
/* The child of a fork may start worker threads, which ThreadSanitizer refuses by default, and
 * cannot join those of its parent. */
const char *__tsan_default_options(void);
const char *__tsan_default_options(void) {
    return "die_after_fork=0:report_thread_leaks=0:halt_on_error=1";
}
#endif

void requirement_failed(const char *file, int line, const char *condition) {
    (void)fprintf(stderr, "%s:%d: failed: %s\n", file, line, condition);
    abort();
}

bool wait_for_child(int child) {
    int status;
    while (waitpid(child, &status, 0) < 0) REQUIRE(errno == EINTR);
    return WIFEXITED(status) && WEXITSTATUS(status) == 0;
}

child_result run_in_child(void (*run)(void *data), void *data) {
    FILE *output = tmpfile();
    REQUIRE(output);
    (void)fflush(NULL);
    pid_t child = fork();
    REQUIRE(child >= 0);
    if (child == 0) {
        setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
        dup2(fileno(output), STDOUT_FILENO);
        dup2(fileno(output), STDERR_FILENO);
        run(data);
        (void)fflush(NULL);
        _exit(0);
    }
    child_result result = {.succeeded = wait_for_child(child)};
    REQUIRE(pread(fileno(output), result.output, sizeof result.output - 1, 0) >= 0);
    (void)fclose(output);
    return result;
}

pthread_t start_thread(void *(*run)(void *data), void *data, size_t stack_size) {
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    if (stack_size) REQUIRE(pthread_attr_setstacksize(&attributes, stack_size) == 0);
    pthread_t thread;
    REQUIRE(pthread_create(&thread, &attributes, run, data) == 0);
    pthread_attr_destroy(&attributes);
    return thread;
}

void join_threads(tn_thread *t, const pthread_t *threads, size_t count) {
    if (t) tn_blocking_begin(t);
    for (size_t i = 0; i < count; i++) REQUIRE(pthread_join(threads[i], NULL) == 0);
    if (t) tn_blocking_end(t);
}

size_t process_status(const char *name) {
    FILE *status = fopen("/proc/self/status", "r");
    REQUIRE(status);
    char line[256];
    size_t length = strlen(name);
    do REQUIRE(fgets(line, sizeof line, status));
    while (strncmp(line, name, length) != 0 || line[length] != ':');
    (void)fclose(status);
    return strtoul(line + length + 1, NULL, 10) * (strstr(line, "kB") ? TN_KIB : 1);
}

TN_NOINLINE __attribute__((no_sanitize("address"))) void scrub_stack(void) {
    volatile uintptr_t words[4096];
    for (size_t i = 0; i < TN_COUNT_OF(words); i++) words[i] = 0;
    (void)words[0];
}

static pthread_mutex_t fork_gate = PTHREAD_MUTEX_INITIALIZER;

void close_fork_gate(void) {
    if (UNDER_ASAN) pthread_mutex_lock(&fork_gate);
}
bool try_closing_fork_gate(void) { return !UNDER_ASAN || pthread_mutex_trylock(&fork_gate) == 0; }
void open_fork_gate(void) {
    if (UNDER_ASAN) pthread_mutex_unlock(&fork_gate);
}
