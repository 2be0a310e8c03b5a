/* TENURE_STRESS stops at the first use of a stale pointer, and leaves other faults to the host. */
#include "tests/inspect/faults.h"
#include <signal.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#define STRESS "stress=1"

/* A sanitizer would report the poisoned memory before the processor could fault. */
#define UNCHECKED TN_NOINLINE __attribute__((no_sanitize("address", "thread")))
UNCHECKED static void read_byte(const void *address) { (void)*(const volatile char *)address; }
UNCHECKED static void write_byte(void *address) { *(volatile char *)address = 1; }

BUG(reading_a_dead_object, ALL_MODES, STRESS) {
    cell *unrooted = new_cell(t, 1);
    announce("touched field next of cell at %p", AT(unrooted));
    announce("without TN_ROOTS");
    new_cell(t, 2);
    read_byte(&unrooted->next);
}

BUG(writing_to_a_moved_object, MOVING, STRESS) {
    cell *list = new_list(t, 10);
    TN_ROOTS(t, list);
    cell *unrooted = list->next;
    announce("touched the data at offset 8 of cell at %p", AT(unrooted));
    new_cell(t, 2);
    write_byte(&unrooted->value);
}

BUG(using_an_object_long_after_its_death, EACH_MODE, STRESS) {
    dictionary *unrooted = tn_new_array(t, &dictionary_type, 9);
    announce("touched element [7].key of dictionary at %p", AT(unrooted));
    for (size_t i = 0; i < 50; i++) new_cell(t, i);
    read_byte(&unrooted->entries[7].key);
}

BUG(reading_the_header_of_a_dead_object, EACH_MODE, STRESS) {
    branch *unrooted = tn_new(t, &branch_type);
    announce("touched the header of branch at %p", AT(unrooted));
    new_cell(t, 2);
    read_byte(tn_header_of(unrooted));
}

BUG(reading_far_into_a_large_object, EACH_MODE, STRESS) {
    void **unrooted = tn_new_refs(t, 100000);
    announce("touched element [90000] of");
    announce("at %p", AT(unrooted));
    new_cell(t, 2);
    read_byte(&unrooted[90000]);
}

TEST(stress_collects_at_every_nth_allocation, EACH_MODE) {
    tn_thread *t = open_heap(f, "stress=10; verify=on");
    cell *list = new_list(t, 300);
    assert_true(list_is_intact(list, 300));
    assert_in_range(stats_of(t).pauses, 29, 31);
}

static char *guard_page;
static volatile sig_atomic_t faults_handled;

static void open_guard_page(int number, siginfo_t *info, void *context) {
    sigset_t blocked;
    pthread_sigmask(SIG_BLOCK, NULL, &blocked);
    REQUIRE(sigismember(&blocked, number) && sigismember(&blocked, SIGUSR1));
    REQUIRE(context && info->si_addr == guard_page);
    REQUIRE(mprotect(guard_page, 1, PROT_READ) == 0);
    faults_handled++;
}

static void touch_new_guard_page(void) {
    guard_page = mmap(NULL, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    read_byte(guard_page);
}

static void install_host_handler(void) {
    struct sigaction action = {.sa_sigaction = open_guard_page, .sa_flags = SA_SIGINFO};
    sigaddset(&action.sa_mask, SIGUSR1);
    REQUIRE(sigaction(SIGSEGV, &action, NULL) == 0);
}

static bool host_handler_is_installed(void) {
    struct sigaction action;
    return sigaction(SIGSEGV, NULL, &action) == 0 && action.sa_sigaction == open_guard_page;
}

static void share_faults_with_host(void *data) {
    fixture *f = data;
    install_host_handler();
    open_heap(f, "verify=on");
    assert_true(host_handler_is_installed());

    tn_heap *first = create_heap(f, STRESS), *second = create_heap(f, STRESS);
    touch_new_guard_page();
    assert_int_equal(faults_handled, 1);
    tn_heap_destroy(first);
    assert_false(host_handler_is_installed());
    tn_heap_destroy(second);
    assert_true(host_handler_is_installed());
}

TEST(other_faults_reach_the_host, ONCE) { assert_in_child(f, share_faults_with_host); }

static void install_after_tenure(void *data) {
    open_heap(data, STRESS);
    install_host_handler();
    close_heap(data);
    assert_true(host_handler_is_installed());
}

TEST(a_later_handler_is_left_in_place, ONCE) { assert_in_child(f, install_after_tenure); }

static void die_by_default(void *data) {
    /* A sanitizer installs handlers of its own, which would be the host's. */
    REQUIRE(signal(SIGSEGV, SIG_DFL) != SIG_ERR && signal(SIGBUS, SIG_DFL) != SIG_ERR);
    open_heap(data, STRESS);
    for (int sent = 0; sent < 2; sent++) {
        pid_t child = fork();
        if (child == 0) {
            sent ? (void)raise(SIGBUS) : touch_new_guard_page();
            _exit(0);
        }
        int status;
        assert_int_equal(waitpid(child, &status, 0), child);
        assert_true(WIFSIGNALED(status));
        assert_int_equal(WTERMSIG(status), sent ? SIGBUS : SIGSEGV);
    }
}

TEST(other_faults_still_kill_a_host_without_a_handler, ONCE) {
    assert_null(strstr(assert_in_child(f, die_by_default).output, "tenure:"));
}
