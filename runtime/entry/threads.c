/* A thread's life on a heap: attaching, blocking regions, and leaving by call or by exit. */
#include "runtime/entry/threads.h"
#include "runtime/heap/collector.h"
#include "runtime/heap/conservative.h"
#include "runtime/heap/process.h"
#include "runtime/heap/roots.h"
#include "runtime/heap/world.h"
#include "runtime/inspect/inspection.h"
#include "runtime/inspect/sampler.h"
#include "runtime/memory/side.h"
#include <errno.h>

/* Whole cache lines, so that no two threads share one for their allocation cursors. */
static size_t mutator_size(const tn_heap *heap) {
    return tn_round_up(sizeof(tn_mutator) + heap->collector->local_size, 256);
}

static tn_mutator *new_mutator(tn_heap *heap) {
    tn_mutator *mutator = tn_side_alloc(&heap->memory, mutator_size(heap));
    if (!mutator) return NULL;
    *mutator = (tn_mutator){
        .thread.cursor = TN_NO_BUFFER,
        .heap = heap,
        .announce = heap->collector->announce,
        .record = tn_inspection_barrier(heap),
        .local = mutator + 1,
        .buffer_end = TN_NO_BUFFER,
        .state = TN_BLOCKED,
        .attachments = 1,
        .swaps_atomically = heap->collector->announce || heap->settings.verify,
        .id = tn_os_thread_id(),
        .os_thread = pthread_self(),
        .waits_for_fork = tn_process_waiting_flag(),
        .own_stack.user = mutator,
        .stack = &mutator->own_stack,
    };
    mutator->filter = tn_filter_nothing();
    tn_sampler_start(mutator);
    return mutator;
}

static void join_locked(tn_mutator *mutator) {
    tn_heap *heap = mutator->heap;
    TN_LIST_PUSH(&heap->world.threads, mutator);
    heap->world.thread_count++;
    if (heap->collector->attach) heap->collector->attach(mutator);
    tn_world_enter_running(mutator);
}

static bool join(tn_mutator *mutator) {
    tn_heap *heap = mutator->heap;
    uintptr_t stack_top = 0;
    if (heap->options.conservative_stacks && !tn_os_stack_top(&stack_top)) return false;
    tn_world_lock_between_pauses(&heap->world);
    bool joined = tn_root_stack_init(heap, &mutator->own_stack, stack_top);
    if (joined) join_locked(mutator);
    tn_world_unlock(heap);
    return joined;
}

tn_mutator *tn_attach_stand_in(tn_heap *heap) {
    tn_world *world = &heap->world;
    tn_world_lock(heap);
    tn_mutator *mutator = tn_world_is_asleep(world, NULL) ? new_mutator(heap) : NULL;
    /* Its stack holds no references, so none of it is scanned. */
    if (mutator && tn_root_stack_init(heap, &mutator->own_stack, 0)) {
        join_locked(world->stand_in = mutator);
    } else {
        tn_side_free(&heap->memory, mutator, mutator_size(heap));
        mutator = NULL;
    }
    tn_world_unlock(heap);
    return mutator;
}

tn_thread *tn_attach(tn_heap *heap) {
    tn_mutator *mutator = pthread_getspecific(heap->world.current);
    if (mutator) {
        tn_world_wake(mutator);
        mutator->attachments++;
        return &mutator->thread;
    }
    mutator = new_mutator(heap);
    if (mutator && pthread_setspecific(heap->world.current, mutator) == 0 && join(mutator))
        return &mutator->thread;
    pthread_setspecific(heap->world.current, NULL);
    tn_side_free(&heap->memory, mutator, mutator_size(heap));
    return NULL;
}

void tn_set_stack_base(tn_thread *t, const void *base) {
    tn_mutator *mutator = tn_mutator_of(t);
    if (!tn_may_use_heap(mutator, __func__)) return;
    if ((uintptr_t)base < (uintptr_t)__builtin_frame_address(0))
        tn_misuse(mutator->heap, __func__,
                  "%p is below the caller's frame; pass the stack's high end", base);
    else if (mutator->stack->c_stack)
        mutator->stack->c_stack->top = tn_round_down((uintptr_t)base, TN_WORD);
}

/* The coroutine that it was running can never resume. */
static void abandon_coroutine(tn_mutator *mutator) {
    tn_root_stack *stack = mutator->stack;
    if (stack == &mutator->own_stack) return;
    stack->user = NULL;
    stack->frames = NULL;
    if (stack->c_stack) stack->c_stack->pointer = 0;
    mutator->stack = &mutator->own_stack;
    mutator->own_stack.user = mutator;
    tn_group_set_settled(&mutator->heap->root_stacks, &mutator->own_stack.group, false);
}

void tn_thread_remove(tn_mutator *mutator) {
    tn_heap *heap = mutator->heap;
    tn_world_retire(mutator);
    if (heap->collector->detach) heap->collector->detach(mutator);
    if (mutator->no_collect_depth) {
        TN_SUBTRACT(heap->world.no_collect_scopes, 1);
        pthread_cond_broadcast(&heap->world.resumed);
    }
    abandon_coroutine(mutator);
    tn_root_stack_finish(heap, &mutator->own_stack);
    tn_world_forget(mutator);
    TN_LIST_REMOVE(mutator);
    heap->world.thread_count--;
    if (heap->world.stand_in == mutator) heap->world.stand_in = NULL;
    tn_side_free(&heap->memory, mutator, mutator_size(heap));
}

static void leave(tn_mutator *mutator) {
    tn_heap *heap = mutator->heap;
    tn_world_lock_between_pauses(&heap->world);
    if (tn_state_of(mutator) <= TN_NAPPING) tn_world_leave_running(mutator, TN_BLOCKED);
    tn_thread_remove(mutator);
    pthread_setspecific(heap->world.current, NULL);
    tn_world_unlock(heap);
}

/* The destructor of the thread-specific key. The host's destructors may come after it, and still
 * use the attachment or detach it. So it asks for another round, and leaves only then. They may
 * also wait for other threads, so it holds up no collection meanwhile. */
static void at_thread_exit(void *attachment) {
    tn_mutator *mutator = attachment;
    tn_heap *heap = mutator->heap;
    if (mutator->exiting || pthread_setspecific(heap->world.current, mutator) != 0) {
        leave(mutator);
        return;
    }
    mutator->exiting = true;
    tn_world_lock_between_pauses(&heap->world);
    mutator->thread.roots = NULL;
    abandon_coroutine(mutator);
    if (mutator->own_stack.c_stack) mutator->own_stack.c_stack->pointer = 0;
    if (tn_state_of(mutator) <= TN_NAPPING) tn_world_leave_running(mutator, TN_DORMANT);
    TN_STORE(mutator->state, TN_DORMANT);
    tn_world_unlock(heap);
}

void tn_detach(tn_thread *t) {
    tn_mutator *mutator = tn_mutator_of(t);
    if (!t) return;
    if (!pthread_equal(mutator->os_thread, pthread_self()))
        tn_misuse(mutator->heap, __func__, "another thread attached this tn_thread");
    else if (tn_may_use_heap(mutator, __func__) && --mutator->attachments == 0)
        leave(mutator);
}

tn_thread *tn_current_thread(tn_heap *heap) {
    tn_mutator *mutator = pthread_getspecific(heap->world.current);
    if (mutator) tn_world_wake(mutator);
    return (tn_thread *)mutator;
}

tn_heap *tn_heap_of(const tn_thread *t) { return ((const tn_mutator *)t)->heap; }

bool tn_can_access(const tn_thread *t, const void *object) {
    const tn_mutator *mutator = (const tn_mutator *)t;
    const tn_heap *heap = mutator->heap;
    if (!tn_is_running(mutator)) return false;
    return heap->collector->has_object
               ? heap->collector->has_object(heap, object)
               : tn_memory_contains(&heap->memory, (uintptr_t)tn_header_of(object));
}

static void block(tn_mutator *mutator) {
    if (TN_LIKELY(tn_world_begin_nap(mutator))) return;
    tn_world_lock(mutator->heap);
    tn_world_leave_running(mutator, TN_BLOCKED);
    tn_world_unlock(mutator->heap);
}

void tn_blocking_begin(tn_thread *t) {
    tn_mutator *mutator = tn_mutator_of(t);
    if (!tn_may_use_heap(mutator, __func__)) return;
    int saved_errno = errno;
    tn_c_stack_capture_with_callers(&mutator->heap->memory, mutator->stack->c_stack);
    errno = saved_errno;
    block(mutator);
}

TN_NOINLINE void tn_blocking_end(tn_thread *t) {
    tn_mutator *mutator = tn_mutator_of(t);
    const tn_c_stack *c_stack = mutator->stack->c_stack;
    bool napped = tn_world_end_nap(mutator);
    if (TN_LIKELY(napped && !c_stack)) return;
    int saved_errno = errno;
    if (napped || tn_state_of(mutator) == TN_BLOCKED) {
        if (!napped) {
            tn_world_lock(mutator->heap);
            tn_world_enter_running(mutator);
            tn_world_unlock(mutator->heap);
        }
        if (c_stack && tn_c_stack_has_outrun_copy(c_stack, __builtin_frame_address(0)))
            tn_misuse(
                mutator->heap, __func__,
                "tn_blocking_begin was called from frames that have returned, and were too big to "
                "copy, so a collection could miss references; use tn_call_blocking");
    } else if (!tn_world_wake(mutator)) {
        tn_misuse(mutator->heap, __func__, "no blocking region is open");
    }
    errno = saved_errno;
}

void *tn_call_blocking(tn_thread *t, void *(*function)(void *data), void *data) {
    tn_mutator *mutator = tn_mutator_of(t);
    if (!tn_may_use_heap(mutator, __func__)) return NULL;
    if (!function) {
        tn_misuse(mutator->heap, __func__, "the function is NULL");
        return NULL;
    }
    tn_c_stack_capture(mutator->stack->c_stack);
    block(mutator);
    void *result = function(data);
    tn_blocking_end(t);
    return result;
}

size_t tn_threads_see_off(tn_heap *heap) {
    tn_world *world = &heap->world;
    tn_mutator *self = pthread_getspecific(world->current);
    if (self && self->exiting) leave(self);
    tn_world_lock(heap);
    for (uint64_t deadline = tn_os_now_ns() + TN_EXIT_PATIENCE_NS;
         world->stand_in ||
         (world->threads && tn_state_of(world->threads) == TN_DORMANT && !tn_is_past(deadline));)
        tn_os_wait_until(&world->resumed, &world->lock, tn_os_now_ns() + TN_MILLISECOND);
    size_t attached = world->thread_count;
    world->is_closing = !attached;
    if (TN_LOAD(world->collection_wanted) == tn_heap_is_quiet)
        TN_STORE(world->collection_wanted, NULL);
    tn_world_unlock(heap);
    return attached;
}

bool tn_threads_init(tn_heap *heap) {
    tn_world *world = &heap->world;
    pthread_mutex_init(&world->lock, NULL);
    tn_os_init_condition(&world->all_parked);
    tn_os_init_condition(&world->resumed);
    return pthread_key_create(&world->current, at_thread_exit) == 0;
}

void tn_threads_destroy(tn_heap *heap) {
    tn_world *world = &heap->world;
    pthread_key_delete(world->current);
    pthread_cond_destroy(&world->resumed);
    pthread_cond_destroy(&world->all_parked);
    pthread_mutex_destroy(&world->lock);
}
