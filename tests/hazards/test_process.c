/* What belongs to the host's process: its signal handlers, CPU masks, core dumps and terminal. */
#include "tests/support/markings.h"
#include <dirent.h>
#include <sched.h>
#include <semaphore.h>
#include <signal.h>
#include <sys/syscall.h>
#include <unistd.h>

static void mark_on_a_worker(fixture *f) {
    cell *list = new_list(f->t, 20000);
    TN_ROOTS(f->t, list);
    make_old(f->t);
    for (int i = 0; i < 4; i++) {
        begin_marking(f);
        finish_marking(f);
    }
}

/* In a child, where it is the only other thread. */
static pid_t start_worker(fixture *f) {
    open_sliced_heap(f, 1, "workers=1");
    mark_on_a_worker(f);
    DIR *tasks = opendir("/proc/self/task");
    REQUIRE(tasks);
    pid_t worker = 0;
    for (const struct dirent *task; (task = readdir(tasks));) {
        pid_t id = (pid_t)strtol(task->d_name, NULL, 10);
        if (id && id != getpid()) worker = id;
    }
    closedir(tasks);
    REQUIRE(worker);
    return worker;
}

static void assert_in_child_with_one_worker(fixture *f, void (*run)(void *f)) {
    if (UNDER_TSAN || EMULATED) skip(); /* they have threads of their own */
    assert_in_child(f, run);
}

static sem_t handled;
static void handle_fault(int number) {
    (void)number;
    sem_post(&handled);
}

/* A real fault gets to the handler exactly if a signal that is sent does: when it is not blocked.
 */
static void signal_the_worker(void *f) {
    static const int faults[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGTRAP, SIGSYS};
    pid_t worker = start_worker(f);
    REQUIRE(sem_init(&handled, 0, 0) == 0);
    alarm(30);
    for (size_t i = 0; i < TN_COUNT_OF(faults); i++) {
        REQUIRE(sigaction(faults[i], &(struct sigaction){.sa_handler = handle_fault}, NULL) == 0);
        REQUIRE(syscall(SYS_tgkill, getpid(), worker, faults[i]) == 0);
        REQUIRE(sem_wait(&handled) == 0);
    }
}

TEST(a_fault_on_a_worker_reaches_the_hosts_handler, GENERATIONAL) {
    assert_in_child_with_one_worker(f, signal_the_worker);
}

static bool has_mask(pid_t thread, const cpu_set_t *wanted) {
    cpu_set_t mask;
    return sched_getaffinity(thread, sizeof mask, &mask) == 0 && CPU_EQUAL(&mask, wanted);
}

static void pin_the_worker(void *f) {
    cpu_set_t all, one;
    REQUIRE(sched_getaffinity(0, sizeof all, &all) == 0);
    pid_t worker = start_worker(f);
    REQUIRE(has_mask(0, &all) && has_mask(worker, &all));
    CPU_ZERO(&one);
    CPU_SET((size_t)sched_getcpu(), &one);
    REQUIRE(sched_setaffinity(worker, sizeof one, &one) == 0);
    mark_on_a_worker(f);
    REQUIRE(has_mask(0, &all) && has_mask(worker, &one));
}

TEST(cpu_masks_stay_as_the_operator_set_them, GENERATIONAL) {
    assert_in_child_with_one_worker(f, pin_the_worker);
}

static bool is_dumped(uintptr_t address) {
    FILE *maps = fopen("/proc/self/smaps", "r");
    REQUIRE(maps);
    char line[4096];
    bool inside = false;
    do {
        REQUIRE(fgets(line, sizeof line, maps));
        char *rest;
        uintptr_t start = strtoul(line, &rest, 16);
        if (*rest == '-') inside = start <= address && address < strtoul(rest + 1, NULL, 16);
    } while (!inside || strncmp(line, "VmFlags:", 8) != 0);
    (void)fclose(maps);
    return !strstr(line, " dd");
}

TEST(core_dumps_hold_objects_and_no_unused_address_space, MOVING | SEGREGATED_FIT) {
    if (EMULATED) skip(); /* the map is the emulator's */
    const size_t size = 48 * TN_MIB;
    tn_thread *t = open_heap(f, "heap_max=128M; huge_pages=off");
    uintptr_t near_end = (uintptr_t)tn_new_bytes(t, size) + size - 4 * TN_MIB;
    assert_true(is_dumped(near_end));
    assert_false(is_dumped(near_end + 2 * size));
    if (SANITIZED) return; /* freed regions pass through quarantine, and stay open */
    tn_collect(t, TN_FULL);
    assert_false(is_dumped(near_end));
    near_end = (uintptr_t)tn_new_bytes(t, size) + size - 4 * TN_MIB;
    assert_true(is_dumped(near_end));
}

/* A new line, an escape sequence, a right-to-left override and a byte that is not UTF-8. */
#define HOSTILE "caf\xc3\xa9\ntenure: \x1b[2J\xe2\x80\xae\xff"
#define TAMED "caf\xc3\xa9?tenure: ?[2J????"

static const tn_layout *hostile_layout(tn_thread *t) {
    tn_layout_spec spec = {
        .name = HOSTILE, .size = TN_WORD, .fields = &(tn_field){HOSTILE, 0, 1}, .field_count = 1};
    const tn_layout *layout = tn_layout_create(t, &spec);
    assert_non_null(layout);
    return layout;
}

TEST(a_name_cannot_forge_a_line_of_a_misuse_message, ONCE) {
    tn_thread *t = open_heap(f, "");
    assert_null(tn_new_slow(t, hostile_layout(t), 1));
    assert_misuse(f, TAMED);
}

TEST(a_name_cannot_forge_a_line_of_an_error, ONCE) {
    assert_null(create_heap(f, "mode=a\nb\x1b"));
    assert_null(strpbrk(f->error.message, "\n\x1b"));
    tn_thread *t = open_heap(f, "");
    assert_false(tn_write_snapshot(t, "/dev/null/" HOSTILE, &f->error));
    assert_contains(f->error.message, TAMED);

    char **holder = tn_new(t, hostile_layout(t));
    TN_ROOTS(t, holder);
    TN_WRITE_AT(t, holder, 0, (char *)tn_new_bytes(t, 64) + TN_WORD);
    assert_false(tn_verify(t, &f->error));
    TN_WRITE_AT(t, holder, 0, NULL);
    assert_contains(f->error.message, "caf\xc3\xa9");
    assert_null(strpbrk(f->error.message, "\n\x1b\xff"));
}
