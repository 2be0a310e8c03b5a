/* Child processes, threads and resident memory, and what the build's sanitizers rule out. */
#ifndef TEST_PROCESS_H
#define TEST_PROCESS_H

#include "runtime/os/support.h"
#include <pthread.h>

#ifndef EMULATED
#define EMULATED 0
#endif
#ifndef __has_feature
#define __has_feature(feature) 0
#endif
#if defined(__SANITIZE_ADDRESS__) || __has_feature(address_sanitizer)
#define UNDER_ASAN 1
#else
#define UNDER_ASAN 0
#endif
#if defined(__SANITIZE_THREAD__) || __has_feature(thread_sanitizer)
#define UNDER_TSAN 1
#else
#define UNDER_TSAN 0
#endif
#define SANITIZED (UNDER_ASAN || UNDER_TSAN)

/* A setting to put before `settings`. qemu-user keeps a record of each page that was ever reserved,
 * so hundreds of heaps with the default cap would exhaust the machine. */
static inline const char *cap_for_emulation(const char *settings) {
    return EMULATED && !__builtin_strstr(settings, "heap_max") ? "heap_max=1G; " : "";
}

/* For the same reason, the heap is kept from reserving many times that. */
static inline size_t address_room_for_emulation(const char *settings) {
    return EMULATED && __builtin_strstr(settings, "heap_max=1G") ? (size_t)4 << 30 : 0;
}

/* Whether resident memory, address-space limits and thread counts are the program's alone. */
#define PROCESS_IS_PLAIN (!SANITIZED && !EMULATED)

/* An assertion for other threads, other stacks and child processes, where cmocka's cannot jump. */
#define REQUIRE(condition) \
    ((condition) ? (void)0 : requirement_failed(__FILE__, __LINE__, #condition))
_Noreturn void requirement_failed(const char *file, int line, const char *condition);

typedef struct child_result {
    bool succeeded;
    char output[4096]; /* the start of its stdout and stderr */
} child_result;

child_result run_in_child(void (*run)(void *data), void *data);
/* Whether the child exited with status 0. */
bool wait_for_child(int child);

/* A `stack_size` of 0 means the default. */
pthread_t start_thread(void *(*run)(void *data), void *data, size_t stack_size);
/* Joins in a blocking region of `t`, unless that is NULL. */
void join_threads(tn_thread *t, const pthread_t *threads, size_t count);

/* A figure of /proc/self/status, such as "Threads". Sizes are in bytes. */
size_t process_status(const char *name);

/* Overwrites the dead part of the C stack, where a conservative scan would find old pointers. */
void scrub_stack(void);

/* GCC 12's AddressSanitizer leaves its locks held in the child of a fork. So there, a fork and
 * a malloc that Tenure does not hold back for it must both be behind this gate. */
void close_fork_gate(void);
bool try_closing_fork_gate(void);
void open_fork_gate(void);

#endif
