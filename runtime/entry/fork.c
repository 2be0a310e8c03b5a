/* Before a fork, the other threads of each heap come to a safepoint, so that the child inherits no
 * half-made object. The forking thread stays running, which keeps collections out: fork is not a
 * safepoint. In the child, the other threads are detached. */
#include "runtime/entry/fork.h"
#include "runtime/entry/threads.h"
#include "runtime/heap/collector.h"
#include "runtime/heap/process.h"
#include "runtime/heap/world.h"
#include "runtime/inspect/inspection.h"
#include <stdlib.h>

#define FOR_EACH_HEAP(heap) \
    for (tn_heap * (heap) = tn_process_first_heap(); (heap); (heap) = (heap)->next_in_process)

static bool is_still(const tn_heap *heap) {
    const tn_mutator *self = pthread_getspecific(heap->world.current);
    TN_FOR_EACH_AWAKE (mutator, heap) {
        if (mutator != self && tn_is_running(mutator) &&
            !__atomic_load_n(mutator->waits_for_fork, __ATOMIC_ACQUIRE))
            return false;
    }
    return !heap->world.stopped;
}

static void ask_for_stillness(tn_heap *heap) {
    tn_world_lock(heap);
    heap->world.held_still = true;
    tn_world_poll_everyone(&heap->world);
    pthread_cond_broadcast(&heap->world.resumed);
    tn_world_unlock(heap);
}

static void wait_for_stillness(tn_heap *heap) {
    tn_world_lock(heap);
    /* Nothing signals a change of the threads' flags, hence the short waits. */
    while (!is_still(heap)) tn_world_wait_for_parking(&heap->world, TN_MILLISECOND);
    tn_world_unlock(heap);
}

/* No heap's lock is held while waiting for a thread, which might need it to reach a safepoint. */
static void before(void) {
    tn_process_lock();
    FOR_EACH_HEAP(heap) ask_for_stillness(heap);
    FOR_EACH_HEAP(heap) wait_for_stillness(heap);
    FOR_EACH_HEAP(heap) {
        tn_world_lock(heap);
        if (heap->collector->before_fork) heap->collector->before_fork(heap);
        pthread_mutex_lock(&heap->memory.lock);
    }
}

static void forget_other_threads(tn_heap *heap) {
    tn_world *world = &heap->world;
    tn_mutator *self = pthread_getspecific(world->current);
    tn_os_init_condition(&world->all_parked);
    tn_os_init_condition(&world->resumed);
    for (tn_mutator *mutator = world->threads, *next; mutator; mutator = next) {
        next = mutator->next;
        if (mutator != self) tn_thread_remove(mutator);
    }
    world->stopper = NULL;
    world->waiting = 0;
    world->running = self && tn_is_running(self);
    if (self) self->id = tn_os_thread_id();
    tn_inspection_after_fork_in_child(heap);
}

static void after(bool in_child) {
    TN_UNCANCELLABLE;
    FOR_EACH_HEAP(heap) {
        if (in_child) heap->memory.inherited = heap->memory.serial;
        pthread_mutex_unlock(&heap->memory.lock);
        if (heap->collector->after_fork) heap->collector->after_fork(heap, in_child);
        if (in_child) forget_other_threads(heap);
        tn_world_let_go(&heap->world);
    }

    tn_process_unlock();
}

static void after_in_parent(void) { after(false); }
static void after_in_child(void) { after(true); }

/* Handlers prepare in the reverse of their order. Ours must come after the host's, which may wait
 * for a thread that we would hold, and before the allocator's, whose locks threads need on their
 * way to a safepoint. So it is installed as early as can be, once the allocator has started. */
static void install(void) {
    void *volatile block = malloc(1);
    free(block);
    pthread_atfork(before, after_in_parent, after_in_child);
}

__attribute__((constructor)) void tn_fork_watch(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, install);
}
