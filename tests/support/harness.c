/* See harness.h. */
#include "tests/support/harness.h"
#include <signal.h>

#define MOST_TESTS 512

typedef struct test_run {
    test_case test;
    fixture fixture;
    char name[128];
} test_run;

static test_run runs[MOST_TESTS];
static size_t run_count;

static void record_misuse(const char *message, void *data) {
    fixture *f = data;
    f->misuses++;
    (void)snprintf(f->misuse, sizeof f->misuse, "%s", message);
}

void register_test(test_case test) {
    /* Sanitizers are slow, and the Fibonacci system runs all the code that the binary one does. */
    if (SANITIZED && test.modes == ALL_MODES) test.modes &= ~(unsigned)BUDDY_FIT;
    for (const test_mode *mode = test_modes; mode < test_modes + MODE_COUNT; mode++) {
        if (!(test.modes & mode->bit)) continue;
        REQUIRE(run_count < MOST_TESTS);
        test_run *run = &runs[run_count++];
        run->test = test;
        (void)snprintf(run->name, sizeof run->name, "%s/%s", test.name, mode->name);
        fixture *f = &run->fixture;
        *f = (fixture){.mode = mode, .options = tn_default_options(), .random = 1};
        f->options.ignore_environment = true;
        f->options.data = f;
        f->options.on_misuse = record_misuse;
    }
}

tn_heap *create_heap(fixture *f, const char *settings) {
    char all[512];
    (void)snprintf(all, sizeof all, "%s%s; %s",
                   f->hooks.system_root ? "" : cap_for_emulation(settings), f->mode->settings,
                   settings);
    tn_options options = f->options;
    options.settings = all;
    tn_test_hooks hooks = f->hooks;
    hooks.address_room = address_room_for_emulation(all);
    return tn_heap_create_for_test(&options, &hooks, &f->error);
}

tn_thread *open_heap(fixture *f, const char *settings) {
    close_heap(f);
    f->heap = create_heap(f, settings);
    if (!f->heap) fail_msg("%s", f->error.message);
    f->t = tn_attach(f->heap);
    assert_non_null(f->t);
    return f->t;
}

void close_heap(fixture *f) {
    if (!f->heap) return;
    if (!tn_verify(f->t, &f->error)) fail_msg("%s", f->error.message);
    tn_detach(f->t);
    assert_true(tn_heap_destroy(f->heap));
    f->heap = NULL;
    f->t = NULL;
}

typedef struct child_task {
    fixture *fixture;
    void (*run)(void *f);
} child_task;

static void run_child_task(void *data) {
    child_task *task = data;
    /* Otherwise a failed assertion would go on to run the remaining tests in the child. */
    setenv("CMOCKA_TEST_ABORT", "1", 1);
    task->run(task->fixture);
    close_heap(task->fixture);
}

child_result assert_in_child(fixture *f, void (*run)(void *f)) {
    child_result result = run_in_child(run_child_task, &(child_task){f, run});
    if (!result.succeeded) fail_msg("the child failed: %s", result.output);
    return result;
}

/* cmocka's handlers jump back into the runner, which goes wrong on other threads, in a pause and in
 * a child process. So a fault gets the handler that it had before, such as a sanitizer's. */
static const int faults[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE};
static struct sigaction fault_actions[TN_COUNT_OF(faults)];

static void run_in_fixture(void **state) {
    for (size_t i = 0; i < TN_COUNT_OF(faults); i++) sigaction(faults[i], &fault_actions[i], NULL);
    test_run *run = *state;
    run->test.run(&run->fixture);
    close_heap(&run->fixture);
    if (run->fixture.misuses) fail_msg("unexpected misuse: %s", run->fixture.misuse);
}

/* After a failure the thread may still be attached, with frames that are gone. A later fork or
 * exit must not find them. */
static int abandon_heap(void **state) {
    fixture *f = &((test_run *)*state)->fixture;
    if (f->t) tn_detach(f->t);
    return 0;
}

int run_registered_tests(const char *pattern) {
    static struct CMUnitTest tests[MOST_TESTS];
    for (size_t i = 0; i < run_count; i++)
        tests[i] = (struct CMUnitTest){runs[i].name, run_in_fixture, NULL, abandon_heap, &runs[i]};
    for (size_t i = 0; i < TN_COUNT_OF(faults); i++) sigaction(faults[i], NULL, &fault_actions[i]);
    if (pattern) cmocka_set_test_filter(pattern);
    return _cmocka_run_group_tests("tenure", tests, run_count, NULL, NULL) != 0;
}
