/* The system calls for memory, time and threads. */
#ifndef TN_OS_H
#define TN_OS_H

#include "runtime/os/support.h"
#include <pthread.h>

/* Inaccessible address space at a multiple of `alignment`, or NULL. Core dumps leave it out. */
void *tn_os_reserve(size_t size, size_t alignment);
void tn_os_unreserve(void *start, size_t size);
/* Makes reserved pages usable. Only from now on do they count against the process's limits. */
bool tn_os_open(void *start, size_t size);
/* Makes them reserved pages again, whose contents are zeros. */
bool tn_os_close(void *start, size_t size);
/* Makes open pages readable and writable, or inaccessible. Their contents are kept. */
bool tn_os_set_access(void *start, size_t size, bool accessible);
/* Asks the OS to take open pages back. They then hold zeros, or what they held. */
void tn_os_offer_back(void *start, size_t size);
/* The same for small pages that must hold zeros afterwards. Returns whether they do. */
bool tn_os_discard(void *start, size_t size);
void tn_os_set_huge_pages(void *start, size_t size, bool wanted);

#define TN_NO_DEADLINE UINT64_MAX
#define TN_MILLISECOND ((uint64_t)1000000)

uint64_t tn_os_now_ns(void);
int tn_os_thread_id(void);
/* The name of a thread of this process, or an empty string. */
void tn_os_thread_name(pthread_t thread, char name[16]);
/* The end of the calling thread's stack, above its outermost frame. */
bool tn_os_stack_top(uintptr_t *top);
/* Starts a thread with a small stack that handles no signals but its own faults. */
bool tn_os_start_thread(pthread_t *thread, void *(*run)(void *), void *data, const char *name);
void tn_os_yield(void);

/* No call into the library is a cancellation point: a thread that ended there would leave a lock
 * held or the world stopped. */
static inline int tn_os_forbid_cancellation(void) {
    int before;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &before);
    return before;
}
static inline void tn_os_restore_cancellation(const int *before) {
    pthread_setcancelstate(*before, NULL);
}
/* Until the enclosing scope ends. */
#define TN_UNCANCELLABLE                                                             \
    __attribute__((cleanup(tn_os_restore_cancellation), unused)) int cancellation_ = \
        tn_os_forbid_cancellation()

/* A condition variable whose deadlines are on the clock of tn_os_now_ns. */
void tn_os_init_condition(pthread_cond_t *condition);
/* Returns false if the deadline passed. */
bool tn_os_wait_until(pthread_cond_t *condition, pthread_mutex_t *lock, uint64_t deadline_ns);

/* Goes before a wait that is usually shorter than sleeping and waking. While `is_waiting`, but only
 * for a moment, it spins with `lock` dropped. */
void tn_os_spin_while(bool (*is_waiting)(const void *subject), const void *subject,
                      pthread_mutex_t *lock);

/* Takes a lock that is held for less time than sleeping and waking would take. */
void tn_os_lock_briefly(pthread_mutex_t *lock);

static inline void tn_os_wait(pthread_cond_t *condition, pthread_mutex_t *lock) {
    tn_os_wait_until(condition, lock, TN_NO_DEADLINE);
}
static inline bool tn_is_past(uint64_t deadline_ns) {
    return deadline_ns != TN_NO_DEADLINE && tn_os_now_ns() >= deadline_ns;
}

#endif
