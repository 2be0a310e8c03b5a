/* Stopping the world.
 *
 * `running` counts the threads that are running or napping. A thread stops the world by becoming
 * the `stopper`, polling those, and waiting for that count to reach 0. It then owns the heap
 * without holding the lock: no other thread becomes running until it resumes the world.
 *
 * No stop begins while a thread still waits for the one before to end, so none is starved. */
#ifndef TN_WORLD_H
#define TN_WORLD_H

#include "runtime/heap/heap.h"

/* What `cursor` and `buffer_end` are when a thread has no buffer: above the limit of a poll. */
#define TN_NO_BUFFER TN_WORD

/* Stops all other threads and retires every thread's buffers. Returns false if another thread was
 * stopping the world, after waiting for it to finish; objects may then have moved. */
bool tn_world_try_stop(tn_mutator *mutator);
/* The same, but it returns false at once unless the world is asleep. */
bool tn_world_stop_if_quiet(tn_mutator *mutator);
/* Tries until it succeeds. This is for what the program asks for, perhaps in a loop, so the threads
 * that its last stop held up get a turn first. */
void tn_world_stop(tn_mutator *mutator);
void tn_world_resume(tn_mutator *mutator);

/* Takes the lock at a moment when the world is not stopped. For threads that may not be running. */
void tn_world_lock_between_pauses(tn_world *world);

static inline void tn_world_lock(tn_heap *heap) { pthread_mutex_lock(&heap->world.lock); }
static inline void tn_world_unlock(tn_heap *heap) { pthread_mutex_unlock(&heap->world.lock); }

TN_HOT bool tn_poll_wanted(const tn_mutator *mutator) {
    return TN_LOAD(mutator->thread.limit) == 0;
}
/* How far the inline paths may allocate: to the buffer's end, or to the next byte to sample. It is
 * never below the cursor, which would read as a poll. */
TN_HOT uintptr_t tn_inline_limit(const tn_mutator *mutator) {
    if (TN_LIKELY(mutator->allocated <= mutator->sample_at)) return mutator->buffer_end;
    return mutator->buffer_end - tn_min(mutator->allocated - mutator->sample_at,
                                        mutator->buffer_end - mutator->thread.cursor);
}

/* This can undo a poll that comes just then, so whoever waits for a thread polls it again. */
TN_HOT void tn_renew_limit(tn_mutator *mutator) {
    uintptr_t limit = tn_inline_limit(mutator);
    if (TN_LIKELY(!tn_poll_wanted(mutator))) TN_STORE(mutator->thread.limit, limit);
}

/* Sets the thread running if it is dormant, and returns whether it was. */
bool tn_world_wake(tn_mutator *mutator);

bool tn_wake_or_refuse(tn_mutator *mutator, const char *call);

/* Whether the thread may use the heap. Reports misuse of `call` if not. */
static inline bool tn_may_use_heap(tn_mutator *mutator, const char *call) {
    return TN_LIKELY(tn_is_running(mutator)) || tn_wake_or_refuse(mutator, call);
}

/* As tn_may_use_heap, for a call that needs an object. */
static inline bool tn_may_use_object(tn_mutator *mutator, const char *call, const void *object) {
    if (!tn_may_use_heap(mutator, call)) return false;
    if (!object) {
        tn_misuse(mutator->heap, call, "the object is NULL");
        return false;
    }
    return !((uintptr_t)object & ~TN_HEADER_LAYOUT_) ||
           tn_misuse(mutator->heap, call,
                     "%p cannot be an object; pass the plain pointer, without its tag", object);
}

/* Waits out any pause or fork, and ends the poll. Returns the cause if a collection is wanted. */
const char *tn_world_poll(tn_mutator *mutator);
/* For a collection that is due while no-collection scopes are open. Threads that keep opening short
 * ones might never all be outside at once, so this one waits for the others' to end. It gives up
 * a while after `since_ns`, and later as the cap comes closer, since a scope's owner may be waiting
 * for it. Returns whether they ended. Others may collect meanwhile. */
bool tn_world_outwait_scopes(tn_mutator *mutator, const char *cause, uint64_t since_ns);
/* Ends the thread's outermost scope. */
void tn_world_end_scope(tn_mutator *mutator);

/* The cause of a wanted collection that should be a full one. */
extern const char tn_heap_is_full[];
/* That of one which only the passing of time has made due. */
extern const char tn_heap_is_quiet[];
/* Has this thread collect at its next safepoint. */
void tn_world_want_collection(tn_mutator *mutator, const char *cause);

/* A blocking region that needs no lock at either end, unless a stop comes between. Each returns
 * false if the caller must take the lock instead. */
TN_HOT bool tn_world_begin_nap(tn_mutator *mutator) {
    tn_thread_state expected = TN_RUNNING;
    mutator->limit_before_nap = TN_LOAD(mutator->thread.limit);
    TN_STORE(mutator->thread.limit, 0);
    return __atomic_compare_exchange_n(&mutator->state, &expected, TN_NAPPING, false,
                                       __ATOMIC_RELEASE, __ATOMIC_RELAXED);
}
TN_HOT bool tn_world_end_nap(tn_mutator *mutator) {
    tn_thread_state expected = TN_NAPPING;
    if (tn_state_of(mutator) != TN_NAPPING) return false;
    TN_STORE(mutator->thread.limit, mutator->limit_before_nap);
    return __atomic_compare_exchange_n(&mutator->state, &expected, TN_RUNNING, false,
                                       __ATOMIC_ACQ_REL, __ATOMIC_RELAXED);
}

/* These need the lock. */
/* Whether there are other threads, and all are in blocking regions with no wish to leave. */
bool tn_world_is_asleep(tn_world *world, const tn_mutator *except);
/* Blocks the threads that are napping, and has the others come to a safepoint. */
void tn_world_poll_everyone(tn_world *world);
/* Waits for threads that have been polled, and polls them again if nothing happens for so long. */
void tn_world_wait_for_parking(tn_world *world, uint64_t longest_ns);
/* Makes the inline paths see tn_inline_limit, unless a poll is wanted. */
void tn_world_publish_limit(tn_mutator *mutator);
void tn_world_leave_running(tn_mutator *mutator, tn_thread_state state);
void tn_world_enter_running(tn_mutator *mutator);
/* Ends `held_still`, and drops the lock. */
void tn_world_let_go(tn_world *world);
/* Takes a thread that is leaving off the list of those awake. */
void tn_world_forget(tn_mutator *mutator);
/* Retires the thread's buffers and adds its counts to the heap's. */
void tn_world_retire(tn_mutator *mutator);

#endif
