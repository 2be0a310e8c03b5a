/* The system calls for memory, time and threads, on Linux. */
#include "runtime/os/os.h"
#include "runtime/os/sanitizers.h"
#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#define NS_PER_SECOND 1000000000
#define SPIN_NS 150000
#define BRIEF_HOLD_NS 20000
#define WORKER_STACK_SIZE (256 * TN_KIB)

#define RESERVATION (MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE)
#define DONTNEED_EVEN_IF_LOCKED 24 /* MADV_DONTNEED_LOCKED, from Linux 5.18 */

void *tn_os_reserve(size_t size, size_t alignment) {
    char *mapping = mmap(NULL, size + alignment, PROT_NONE, RESERVATION, -1, 0);
    if (mapping == MAP_FAILED) return NULL;
    char *start = (char *)tn_round_up((uintptr_t)mapping, alignment);
    if (start > mapping) munmap(mapping, (size_t)(start - mapping));
    munmap(start + size, alignment - (size_t)(start - mapping));
    madvise(start, size, MADV_DONTDUMP);
    return start;
}

void tn_os_unreserve(void *start, size_t size) { munmap(start, size); }

bool tn_os_set_access(void *start, size_t size, bool accessible) {
    return mprotect(start, size, accessible ? PROT_READ | PROT_WRITE : PROT_NONE) == 0;
}

bool tn_os_open(void *start, size_t size) {
    if (!tn_os_set_access(start, size, true)) return false;
    madvise(start, size, MADV_DODUMP);
    return true;
}

static bool map_afresh(void *start, size_t size, int protection) {
    return mmap(start, size, protection, RESERVATION | MAP_FIXED, -1, 0) == start;
}

bool tn_os_close(void *start, size_t size) {
    if (!map_afresh(start, size, PROT_NONE)) return false;
    madvise(start, size, MADV_DONTDUMP);
    return true;
}

static bool advise_dont_need(void *start, size_t size) {
    return madvise(start, size, MADV_DONTNEED) == 0 ||
           madvise(start, size, DONTNEED_EVEN_IF_LOCKED) == 0;
}

void tn_os_offer_back(void *start, size_t size) { advise_dont_need(start, size); }

/* Emulators and sandboxes may report success and do nothing, so one word is watched. */
TN_UNSANITIZED bool tn_os_discard(void *start, size_t size) {
    volatile tn_word *witness = start;
    tn_sanitizer_report_errors(false);
    uintptr_t before = *witness;
    if (!before) *witness = 1;
    bool zeroed = advise_dont_need(start, size) && !*witness;
    if (!zeroed) *witness = before;
    tn_sanitizer_report_errors(true);
    if (zeroed) return true;
    if (!map_afresh(start, size, PROT_READ | PROT_WRITE)) return false;
    tn_os_set_huge_pages(start, size, false);
    return true;
}

void tn_os_set_huge_pages(void *start, size_t size, bool wanted) {
    madvise(start, size, wanted ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
}

uint64_t tn_os_now_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * NS_PER_SECOND + (uint64_t)now.tv_nsec;
}

int tn_os_thread_id(void) { return (int)syscall(SYS_gettid); }

void tn_os_thread_name(pthread_t thread, char name[16]) {
    if (pthread_getname_np(thread, name, 16) != 0) name[0] = '\0';
}

bool tn_os_stack_top(uintptr_t *top) {
    TN_UNCANCELLABLE;
    pthread_attr_t attributes;
    if (pthread_getattr_np(pthread_self(), &attributes) != 0) {
        /* glibc reads /proc for the first thread. Without it, the name that the kernel put at the
         * top of that stack will do. */
        *top = tn_round_down(getauxval(AT_EXECFN), TN_WORD);
        return *top && tn_os_thread_id() == getpid();
    }
    void *low = NULL;
    size_t size = 0;
    bool known = pthread_attr_getstack(&attributes, &low, &size) == 0;
    pthread_attr_destroy(&attributes);
    *top = (uintptr_t)low + size;
    return known;
}

bool tn_os_start_thread(pthread_t *thread, void *(*run)(void *), void *data, const char *name) {
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes) != 0) return false;
    pthread_attr_setstacksize(&attributes, WORKER_STACK_SIZE);
    sigset_t all, previous;
    sigfillset(&all);
    /* While one of these is blocked, the fault kills the process past the host's handler. */
    static const int faults[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGTRAP, SIGSYS};
    for (size_t i = 0; i < TN_COUNT_OF(faults); i++) sigdelset(&all, faults[i]);
    pthread_sigmask(SIG_SETMASK, &all, &previous);
    /* The host's thread-local storage comes out of the stack, and may not fit a small one. */
    bool started = pthread_create(thread, &attributes, run, data) == 0 ||
                   pthread_create(thread, NULL, run, data) == 0;
    pthread_sigmask(SIG_SETMASK, &previous, NULL);
    pthread_attr_destroy(&attributes);
    if (started) pthread_setname_np(*thread, name);
    return started;
}

void tn_os_yield(void) { sched_yield(); }

void tn_os_init_condition(pthread_cond_t *condition) {
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(condition, &attributes);
    pthread_condattr_destroy(&attributes);
}

bool tn_os_wait_until(pthread_cond_t *condition, pthread_mutex_t *lock, uint64_t deadline_ns) {
    TN_UNCANCELLABLE;
    if (deadline_ns == TN_NO_DEADLINE) return pthread_cond_wait(condition, lock) == 0;
    struct timespec deadline = {(time_t)(deadline_ns / NS_PER_SECOND),
                                (long)(deadline_ns % NS_PER_SECOND)};
    return pthread_cond_timedwait(condition, lock, &deadline) != ETIMEDOUT;
}

void tn_os_spin_while(bool (*is_waiting)(const void *subject), const void *subject,
                      pthread_mutex_t *lock) {
    if (!is_waiting(subject)) return;
    pthread_mutex_unlock(lock);
    uint64_t deadline = tn_os_now_ns() + SPIN_NS;
    while (is_waiting(subject) || pthread_mutex_trylock(lock) != 0) {
        if (!tn_is_past(deadline)) continue;
        pthread_mutex_lock(lock);
        break;
    }
}

void tn_os_lock_briefly(pthread_mutex_t *lock) {
    if (pthread_mutex_trylock(lock) == 0) return;
    /* Reading the clock spaces the tries out. */
    for (uint64_t deadline = tn_os_now_ns() + BRIEF_HOLD_NS; !tn_is_past(deadline);)
        if (pthread_mutex_trylock(lock) == 0) return;
    pthread_mutex_lock(lock);
}
