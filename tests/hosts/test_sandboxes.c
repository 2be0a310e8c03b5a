/* Sandboxes and partial kernels, in which a system call fails, does nothing or kills. */
#include "tests/hosts/filter.h"
#include "tests/support/harness.h"
#include <errno.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#ifndef SYS_clone3
#define SYS_clone3 435
#endif
#ifndef SYS_rseq
#define SYS_rseq SYS_getpid /* a libc that does not know it does not call it */
#endif
#ifndef SYS_vfork
#define SYS_vfork SYS_clone
#define SYS_dup2 SYS_dup3
#endif

#define WATCHDOG_SECONDS 120

/* Ends with -1. */
#define CALLS(...) ((const int[]){__VA_ARGS__, -1})

typedef struct sandbox {
    const char *name;
    const int *calls;
    int outcome, outcome_of_others;
    bool entered_late; /* after the heap is made, as by a service that drops its rights */
    const char *settings;
} sandbox;

static void enter(const sandbox *box) {
    size_t count = 0;
    while (box->calls[count] >= 0) count++;
    filter_calls(box->calls, count, box->outcome, box->outcome_of_others);
}

static void require_zeros(const void *start, size_t size) {
    const char *bytes = start;
    REQUIRE(bytes && !bytes[0] && memcmp(bytes, bytes + 1, size - 1) == 0);
}

static void *allocate_on_another_thread(void *heap) {
    tn_thread *t = tn_attach(heap);
    REQUIRE(t && list_is_intact(new_list(t, 1000), 1000) && tn_collect(t, TN_MINOR));
    tn_detach(t);
    return NULL;
}

/* Grows until workers help, gives the memory back, and takes it again. */
static void run_client(fixture *f, bool may_start_threads) {
    enum { BLOB_SIZE = 2000, KEPT = 100 };
    tn_thread *t = f->t;
    size_t size = (mode_is(f, GENERATIONAL) ? 28 : 10) * TN_MIB, count = size / BLOB_SIZE;
    cell *list = new_list(t, KEPT);
    void **blobs = NULL;
    TN_ROOTS(t, list, blobs);
    REQUIRE((blobs = tn_new_refs(t, count)));
    for (size_t i = 0; i < count; i++) TN_WRITE_AT(t, blobs, i, new_blob(t, BLOB_SIZE, i));
    pthread_t other;
    if (may_start_threads && !pthread_create(&other, NULL, allocate_on_another_thread, f->heap))
        join_threads(t, &other, 1);
    REQUIRE(tn_collect(t, TN_FULL));
    for (size_t i = 0; i < count; i++) REQUIRE(blobs[i] && blob_is_intact(blobs[i], BLOB_SIZE, i));

    blobs = NULL;
    REQUIRE(count_survivors(t) == KEPT);
    /* The library leaves it to the system to zero what it gave back. */
    for (size_t part = size / 2; part >= 64 * TN_KIB; part /= 2) {
        REQUIRE((blobs = tn_new_refs(t, part / TN_WORD)));
        require_zeros(blobs, part);
    }
    REQUIRE(grow_list(t, &list, 10000) == 10000 && count_survivors(t) == KEPT + 10000 + 1);
    REQUIRE(list_is_intact(list, KEPT + 10000));
}

static void run_in_sandbox(void *data) {
    fixture *f = data;
    const sandbox *box = f->data;
    setenv("CMOCKA_TEST_ABORT", "1", 1);
    alarm(WATCHDOG_SECONDS);
    if (!box->entered_late) enter(box);
    open_heap(f, box->settings ? box->settings : "workers=2; huge_pages=on; growth=1.3");
    if (box->entered_late) enter(box);
    run_client(f, !box->settings);
    /* They make calls of their own, which must not go untested. */
    if (mode_is(f, GENERATIONAL) && !box->settings && box->calls[0] != SYS_clone)
        REQUIRE(stats_of(f->t).workers);
    close_heap(f);
    REQUIRE(!f->misuses);
}

static void assert_runs_in(fixture *f, sandbox box) {
    f->data = &box;
    child_result result = run_in_child(run_in_sandbox, f);
    f->data = NULL;
    if (result.succeeded) return;
    const char *outcome = box.outcome == IGNORED ? "ignored"
                          : box.outcome > 0      ? strerror(box.outcome)
                                                 : "fatal";
    fail_msg("%s (%s, from %s the heap was made): %s", box.name, outcome,
             box.entered_late ? "after" : "before", *result.output ? result.output : "killed");
}

/* What the library, or libc for it, calls and can do without. */
static const struct optional_call {
    const char *name;
    const int *calls;
    bool can_be_ignored; /* not if the result is a thread or a descriptor */
} optional_calls[] = {
    {"madvise", CALLS(SYS_madvise), true},
    {"sched_getaffinity", CALLS(SYS_sched_getaffinity), true},
    {"sched_setaffinity", CALLS(SYS_sched_setaffinity), true},
    {"sched_yield", CALLS(SYS_sched_yield), true},
    {"getcpu", CALLS(SYS_getcpu), true},
    {"prctl", CALLS(SYS_prctl), true},
    {"sysinfo", CALLS(SYS_sysinfo), true},
    {"getrlimit", CALLS(SYS_prlimit64, SYS_getrlimit), true},
    {"clone", CALLS(SYS_clone, SYS_clone3), false},
#ifdef SYS_open
    {"open", CALLS(SYS_openat, SYS_open), false},
#else
    {"open", CALLS(SYS_openat), false},
#endif
};

static void assert_runs_without_each_call(fixture *f, int outcome) {
    if (!filters_are_available()) skip();
    for (size_t i = 0; i < TN_COUNT_OF(optional_calls); i++) {
        const struct optional_call *call = &optional_calls[i];
        if (outcome != IGNORED || call->can_be_ignored)
            assert_runs_in(f, (sandbox){call->name, call->calls, outcome, ALLOWED, false, NULL});
    }
}

TEST(each_optional_call_may_be_denied, EACH_MODE) { assert_runs_without_each_call(f, EPERM); }
TEST(each_optional_call_may_be_missing, EACH_MODE) { assert_runs_without_each_call(f, ENOSYS); }
TEST(each_optional_call_may_be_ignored, EACH_MODE) { assert_runs_without_each_call(f, IGNORED); }

static void assert_runs_early_and_late_in(fixture *f, sandbox box) {
    if (!filters_are_available()) skip();
    assert_runs_in(f, box);
    box.entered_late = true;
    assert_runs_in(f, box);
}

TEST(all_advice_may_come_to_nothing, ALL_MODES) {
    const int *advice = CALLS(SYS_madvise, SYS_sched_setaffinity, SYS_sched_yield, SYS_prctl);
    assert_runs_early_and_late_in(f, (sandbox){"advice", advice, EPERM, ALLOWED, false, NULL});
    assert_runs_early_and_late_in(f, (sandbox){"advice", advice, IGNORED, ALLOWED, false, NULL});
}

static void profile_without(void *data) {
    fixture *f = data;
    alarm(WATCHDOG_SECONDS);
    new_list(open_heap(f, "profile=/dev/null; workers=0"), 1000);
    enter(&(sandbox){.calls = f->data, .outcome = EPERM, .outcome_of_others = ALLOWED});
    close_heap(f);
}

/* What only a profile or a report calls, to run addr2line. */
TEST(a_profile_needs_no_other_program, ONCE) {
    const int *const calls[] = {CALLS(SYS_pipe2),
                                CALLS(SYS_execve),
                                CALLS(SYS_wait4),
                                CALLS(SYS_pread64),
                                CALLS(SYS_clone, SYS_clone3, SYS_vfork),
                                CALLS(SYS_dup2, SYS_dup3)};
    if (!filters_are_available()) skip();
    for (size_t i = 0; i < TN_COUNT_OF(calls); i++) {
        f->data = (void *)calls[i];
        assert_in_child(f, profile_without);
    }
    f->data = NULL;
}

/* The part of systemd's SystemCallFilter=@system-service that a library has any use for, less
 * @resources (sched_setaffinity, mbind, set_mempolicy, setpriority and the like), which hardened
 * units take away. Add a call only if `systemd-analyze syscall-filter` shows it to belong. */
static const int *const service_calls = CALLS(
#ifdef SYS_open
    SYS_open, SYS_stat, SYS_lstat, SYS_access, SYS_readlink,
#endif
    SYS_brk, SYS_mmap, SYS_mprotect, SYS_mremap, SYS_munmap, SYS_madvise, SYS_membarrier, SYS_mlock,
    SYS_munlock, SYS_openat, SYS_read, SYS_pread64, SYS_write, SYS_writev, SYS_lseek, SYS_close,
    SYS_fcntl, SYS_fstat, SYS_newfstatat, SYS_clone, SYS_clone3, SYS_exit, SYS_exit_group,
    SYS_futex, SYS_rseq, SYS_set_robust_list, SYS_prctl, SYS_getpid, SYS_gettid, SYS_getcpu,
    SYS_sched_getaffinity, SYS_sched_yield, SYS_rt_sigaction, SYS_rt_sigprocmask, SYS_rt_sigreturn,
    SYS_restart_syscall, SYS_clock_gettime, SYS_clock_nanosleep, SYS_nanosleep, SYS_getrandom,
    SYS_getrlimit, SYS_prlimit64, SYS_getrusage, SYS_sysinfo);

TEST(runs_as_a_hardened_service, ALL_MODES) {
    assert_runs_early_and_late_in(
        f, (sandbox){"calls outside the list", service_calls, ALLOWED, FATAL, false, NULL});
}

TEST(starts_no_thread_when_told_not_to, EACH_MODE) {
    assert_runs_early_and_late_in(f, (sandbox){"clone", CALLS(SYS_clone, SYS_clone3), FATAL,
                                               ALLOWED, false, "workers=0; pause_target=1ms"});
}

static void meet_each_outcome(void *unused) {
    (void)unused;
    filter_calls(CALLS(SYS_getpid), 1, IGNORED, ALLOWED);
    filter_calls(CALLS(SYS_gettid), 1, EPERM, ALLOWED);
    REQUIRE(syscall(SYS_getpid) == 0 && syscall(SYS_gettid) == -1 && errno == EPERM);
    enter(&(sandbox){.calls = service_calls, .outcome = ALLOWED, .outcome_of_others = FATAL});
    REQUIRE(write(STDOUT_FILENO, "allowed", 7) == 7);
    setpriority(PRIO_PROCESS, 0, 1);
}

TEST(the_filters_take_effect, ONCE) {
    if (!filters_are_available()) skip();
    child_result result = run_in_child(meet_each_outcome, NULL);
    assert_false(result.succeeded);
    assert_string_equal(result.output, "allowed");
}
