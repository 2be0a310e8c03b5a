/* jemalloc's sized API where the process has it, and libc's malloc where it does not. */
#include "runtime/os/allocator.h"
#include "runtime/os/sanitizers.h"
#include <malloc.h>
#include <stdlib.h>

#define OPTIONAL __attribute__((weak, visibility("default")))
OPTIONAL void *mallocx(size_t size, int flags);
OPTIONAL void sdallocx(void *block, size_t size, int flags);
OPTIONAL int mallctl(const char *name, void *old, size_t *old_size, void *value, size_t size);

/* The bit fields of jemalloc's flags argument, which its header cannot be required for. */
#define ARENA_FLAG(arena) ((int)((arena) + 1) << 20)
#define CACHE_FLAG(cache) ((int)((cache) + 2) << 8)
#define NO_CACHE_FLAG (1 << 8)

/* A destroyed arena keeps some address space for good, so emptied ones wait here for the next heap.
 * 0, the default arena's index, marks a free place. */
static unsigned spare_arenas[256];

static int alignment_flag(size_t alignment) { return alignment ? __builtin_ctzl(alignment) : 0; }

static bool create(const char *control, unsigned *index) {
    size_t size = sizeof *index;
    return mallctl(control, index, &size, NULL, 0) == 0;
}

static void tell_arena(unsigned arena, const char *command, void *value, size_t size) {
    char control[48];
    (void)snprintf(control, sizeof control, "arena.%u.%s", arena, command);
    mallctl(control, NULL, NULL, value, size);
}

tn_allocator tn_allocator_open(void) {
    /* A sanitizer watches malloc, and knows nothing of jemalloc's own calls. */
    if (tn_sanitizer_replaces_malloc()) return (tn_allocator){0};
    unsigned arena = 0;
    for (size_t i = 0; i < TN_COUNT_OF(spare_arenas) && !arena; i++)
        if (TN_LOAD(spare_arenas[i]))
            arena = __atomic_exchange_n(&spare_arenas[i], 0, __ATOMIC_ACQUIRE);
    if (!arena && (!mallocx || !sdallocx || !mallctl || !create("arenas.create", &arena)))
        return (tn_allocator){0};
    /* Freed pages are outside the cap, so they should not stay resident for the default ten
     * seconds. */
    tell_arena(arena, "dirty_decay_ms", &(ptrdiff_t){1000}, sizeof(ptrdiff_t));
    return (tn_allocator){.flags = ARENA_FLAG(arena) | NO_CACHE_FLAG, .arena = arena};
}

void tn_allocator_close(tn_allocator allocator) {
    if (!allocator.flags) return;
    tell_arena(allocator.arena, "reset", NULL, 0);
    tell_arena(allocator.arena, "purge", NULL, 0);
    for (size_t i = 0; i < TN_COUNT_OF(spare_arenas); i++)
        if (__atomic_compare_exchange_n(&spare_arenas[i], &(unsigned){0}, allocator.arena, false,
                                        __ATOMIC_RELEASE, __ATOMIC_RELAXED))
            return;
    tell_arena(allocator.arena, "destroy", NULL, 0);
}

tn_allocator tn_allocator_open_cached(tn_allocator shared) {
    if (shared.flags && create("tcache.create", &shared.cache))
        shared.flags = ARENA_FLAG(shared.arena) | CACHE_FLAG(shared.cache);
    return shared;
}

void tn_allocator_close_cached(tn_allocator cached) {
    if (cached.flags == (ARENA_FLAG(cached.arena) | CACHE_FLAG(cached.cache)))
        mallctl("tcache.destroy", NULL, NULL, &cached.cache, sizeof cached.cache);
}

void *tn_allocator_get(tn_allocator allocator, size_t size, size_t alignment) {
    if (allocator.flags) return mallocx(size, allocator.flags | alignment_flag(alignment));
    if (alignment <= TN_WORD) return malloc(size);
    void *block;
    return posix_memalign(&block, alignment, size) == 0 ? block : NULL;
}

void tn_allocator_put(tn_allocator allocator, void *block, size_t size, size_t alignment) {
    if (allocator.flags)
        sdallocx(block, size, allocator.flags | alignment_flag(alignment));
    else
        free(block);
}

void tn_allocator_trim(tn_allocator allocator) {
    if (allocator.flags) tell_arena(allocator.arena, "purge", NULL, 0);
#ifdef __GLIBC__
    else
        malloc_trim(0);
#endif
}
