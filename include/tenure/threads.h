/* Threads. A collection waits until every attached thread is at a safepoint (any call that may
 * collect) or in a blocking region. A thread that waits for another one, as on a mutex or a join,
 * must do so in a blocking region.
 *
 * `fork` needs no call: it waits for the other threads to reach a safepoint, and collects nothing.
 * In the child, only the forking thread is attached.
 *
 * No call is a cancellation point, and callbacks that run in a pause cannot be cancelled. */
#ifndef TENURE_THREADS_H
#define TENURE_THREADS_H

#include "base.h"

/** Attaches the calling thread, after any collection in progress. Calls nest, and return the same
 * `tn_thread`. Returns NULL when memory runs out. */
TN_API_ tn_thread *tn_attach(tn_heap *heap);

/** Undoes one `tn_attach`. The last one drops the thread's frames and frees `t`. A thread that
 * exits is detached automatically, once the destructors of its thread-specific keys have had their
 * first turn. */
TN_API_ void tn_detach(tn_thread *t);

/** The calling thread's attachment to `heap`, or NULL if it has none. */
TN_API_ tn_thread *tn_current_thread(tn_heap *heap);

/** The heap that `t` is attached to. */
TN_API_ tn_heap *tn_heap_of(const tn_thread *t);

/** Whether `object`, a live object of any heap, is in that of `t`, and `t` is outside a blocking
 * region. It tells which of a thread's attachments to use. Never collects or waits. */
TN_API_ bool tn_can_access(const tn_thread *t, const void *object);

/** For conservative stacks: the current one is scanned only below `base`, which is above every
 * frame that holds a reference, as `__builtin_frame_address(0)` of their caller is. Call it right
 * after `tn_attach` on a stack that the host has made itself. Never collects. */
TN_API_ void tn_set_stack_base(tn_thread *t, const void *base);

/** `tn_safepoint` with no inline test. May collect. */
TN_API_ void tn_safepoint_slow(tn_thread *t);

/** Lets a waiting collection run. Put it in loops that do not allocate. May collect. */
TN_INLINE_ void tn_safepoint(tn_thread *t) {
    if (TN_UNLIKELY_(__atomic_load_n(&t->limit, __ATOMIC_RELAXED) < t->cursor))
        tn_safepoint_slow(t);
}

/** Starts a blocking region, for a system call or foreign code. Collections go ahead without this
 * thread. Until `tn_blocking_end` it must not use `t`, its rooted variables or any object, except
 * the data in pinned and immobile ones. Regions do not nest. With conservative stacks, it copies up
 * to 64 KiB of the stack, in case the calling functions return before the region ends. */
TN_API_ void tn_blocking_begin(tn_thread *t);

/** Ends a blocking region, after any collection in progress. Preserves `errno`. May collect. */
TN_API_ void tn_blocking_end(tn_thread *t);

/** Calls `function(data)` in a blocking region, and returns its result with its `errno`. It copies
 * no frames, so it suits a conservative stack of any depth. May collect. */
TN_API_ void *tn_call_blocking(tn_thread *t, void *(*function)(void *data), void *data);

#endif
