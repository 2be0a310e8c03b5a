/* Programs whose reports and profiles must give the lines marked with @: `placed SCENARIO`. */
#include "placed.h"
#include <signal.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <unistd.h>

static pair *kept;
static volatile long sink;

static inline __attribute__((always_inline)) pair *new_pair(tn_thread *t) {
    return tn_new(t, &pair_type); /* @constructor */
}

/* The object has moved several times before the pointer goes stale. */
static void stale(tn_thread *t) {
    kept = new_pair(t); /* @stale-allocation */
    for (int i = 0; i < 3; i++) sink = (long)tn_new_bytes(t, 8);
    pair *copy = kept;
    kept = NULL;
    tn_collect(t, TN_FULL);
    sink = (long)copy->next; /* @stale-use */
}

static void stale_in_libc(tn_thread *t) {
    char *text = tn_new_bytes(t, 200000); /* @text-allocation */
    tn_collect(t, TN_FULL);
    sink = (long)strlen(text + 150000); /* @text-use */
}

/* The stack leaves 12 KiB to the handler, and has a guard below it. */
static void stale_on_signal_stack(tn_thread *t) {
    size_t guard = 65536, size = 12288 + (getauxval(AT_MINSIGSTKSZ) ?: 4096);
    char *stack = mmap(NULL, guard + size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (stack == MAP_FAILED || mprotect(stack + guard, size, PROT_READ | PROT_WRITE)) return;
    if (sigaltstack(&(stack_t){.ss_sp = stack + guard, .ss_size = size}, NULL) == 0) stale(t);
}

static void stale_in_library(tn_thread *t) {
    if (chdir("/") == 0) sink = lose_in_library(t); /* @library-call */
}

static void skip_barrier(tn_thread *t) {
    kept = tn_new(t, &pair_type); /* @holder */
    tn_collect(t, TN_FULL);
    pair *value = tn_new_immobile(t, &pair_type, 0, 0); /* @value */
    kept->next = value;
    sink = (long)tn_new_bytes(t, 8); /* @next-allocation */
    tn_collect(t, TN_MINOR);
}

static void store_unlisted(tn_thread *t) {
    kept = tn_new(t, &pair_type); /* @unlisted-holder */
    tn_collect(t, TN_FULL);
    TN_WRITE(t, kept, unlisted, kept); /* @unlisted-store */
    sink = 0;
}

static void dangle(tn_thread *t) {
    void *lost = tn_new_weak(t, NULL, NULL); /* @dangling */
    tn_collect(t, TN_FULL);
    kept = lost;
    tn_collect(t, TN_FULL);
}

/* Keeps 300 pairs, promotes 200 more, and makes 100 that die young. */
static void allocate(tn_thread *t) {
    pair *dropped = NULL;
    TN_ROOTS(t, dropped);
    grow_in_library(t, &kept, 300);    /* @kept */
    grow_in_library(t, &dropped, 200); /* @dropped */
    tn_collect(t, TN_FULL);
    dropped = NULL;
    for (int i = 0; i < 100; i++) sink = (long)new_pair(t); /* @brief */
    tn_collect(t, TN_FULL);
}

int main(int count, char **arguments) {
    static const struct {
        const char *name;
        void (*run)(tn_thread *t);
    } scenarios[] = {{"stale", stale},
                     {"libc", stale_in_libc},
                     {"signal-stack", stale_on_signal_stack},
                     {"library", stale_in_library},
                     {"barrier", skip_barrier},
                     {"unlisted", store_unlisted},
                     {"dangle", dangle},
                     {"allocate", allocate}};
    tn_heap *heap = count == 2 ? tn_heap_create(NULL, NULL) : NULL;
    if (!heap) return 2;
    tn_thread *t = tn_attach(heap);
    tn_roots_add(t, &kept, 1);
    for (size_t i = 0; i < sizeof scenarios / sizeof *scenarios; i++)
        if (!strcmp(arguments[1], scenarios[i].name)) scenarios[i].run(t);
    tn_detach(t);
    return !tn_heap_destroy(heap);
}
