/* Roots: the slots outside the heap that keep objects alive, and that the collector updates when
 * objects move. A root holds what a slot may hold, at every point where a collection can happen.
 * Stores into roots need no barrier, and rooting a slot twice is harmless. Nothing here collects.
 */
#ifndef TENURE_ROOTS_H
#define TENURE_ROOTS_H

#include "layout.h"

/** Roots up to 32 initialised variables until the enclosing scope ends, by whatever path but
 * `longjmp`: `TN_ROOTS(t, list, item);` */
#define TN_ROOTS(t, ...) TN_SCOPED_(TN_JOIN_(tn_roots_, __COUNTER__), t, __VA_ARGS__)

/** Roots variables until TN_POP_ROOTS with the same `frame`, a name of your choice. For generated
 * code, and compilers without the cleanup attribute. */
#define TN_PUSH_ROOTS(t, frame, ...)                                                            \
    struct {                                                                                    \
        tn_frame link;                                                                          \
        void *addresses[TN_VARIABLES_(__VA_ARGS__)];                                            \
    } frame = {{NULL, TN_VARIABLES_(__VA_ARGS__)}, {TN_EACH_(TN_ADDRESS_, ~, ~, __VA_ARGS__)}}; \
    tn_push_(t, &(frame).link)

/** Drops `frame` and every frame pushed after it. */
#define TN_POP_ROOTS(t, frame) tn_pop_(t, &(frame).link)

/** A frame that roots an array of slots. */
typedef struct tn_slots_frame {
    tn_frame link;
    void *slots;
    size_t count; /* may be changed while the frame is pushed */
} tn_slots_frame;

TN_INLINE_ void tn_push_(tn_thread *t, tn_frame *frame) {
    frame->previous = t->roots;
    t->roots = frame;
}

TN_INLINE_ void tn_pop_(tn_thread *t, const tn_frame *frame) { t->roots = frame->previous; }

/** Roots `count` initialised slots until `TN_POP_ROOTS(t, *frame)`. */
TN_INLINE_ void tn_push_slots(tn_thread *t, tn_slots_frame *frame, void *slots, size_t count) {
    frame->link.variables = 0;
    frame->slots = slots;
    frame->count = count;
    tn_push_(t, &frame->link);
}

/** What a `longjmp` has to restore. Its contents are private. */
typedef struct tn_checkpoint {
    void *state_[6];
} tn_checkpoint;

/** Notes the thread's frames and no-collection scopes, and whether it is in a finalizer.
 * Call it before `setjmp`. */
TN_API_ tn_checkpoint tn_roots_mark(const tn_thread *t);

/** Goes back to what `mark` noted. After a `longjmp`, call it before anything else.
 * The root stack that was current at the mark must be current. */
TN_API_ void tn_roots_unwind(tn_thread *t, tn_checkpoint mark);

typedef struct tn_scope_ {
    tn_thread *thread;
    tn_frame *outer;
} tn_scope_;

TN_INLINE_ tn_scope_ tn_scope_enter_(tn_thread *t) {
    tn_scope_ scope = {t, t->roots};
    return scope;
}

TN_INLINE_ void tn_scope_leave_(const tn_scope_ *scope) { scope->thread->roots = scope->outer; }

#define TN_SCOPED_(name, t, ...)                                                 \
    __attribute__((cleanup(tn_scope_leave_))) tn_scope_ TN_JOIN_(name, _scope) = \
        tn_scope_enter_(t);                                                      \
    TN_PUSH_ROOTS(TN_JOIN_(name, _scope).thread, name, __VA_ARGS__)
#define TN_VARIABLES_(...) (0 TN_EACH_(TN_ONE_SLOT_, ~, ~, __VA_ARGS__))
#define TN_ONE_SLOT_(unused, variable) +1 + TN_REQUIRE_(sizeof(__typeof__(variable)) == 8)
#define TN_ADDRESS_(unused, variable) (void *)&(variable),

/** A registered source of roots. It belongs to the heap, and outlives the thread that added it. */
typedef struct tn_root_source tn_root_source;

/** Roots `count` slots at a fixed address, such as globals. Returns NULL when memory runs out. */
TN_API_ tn_root_source *tn_roots_add(tn_thread *t, void *slots, size_t count);

/** Roots a VM's value stack. The arguments are the addresses of two pointer variables, read at
 * each collection, so the stack may grow, shrink and be reallocated:
 * `tn_roots_add_range(t, &vm->stack, &vm->top)`. Returns NULL when memory runs out. */
TN_API_ tn_root_source *tn_roots_add_range(tn_thread *t, const void *begin_variable,
                                           const void *end_variable);

/** Reports roots with `tn_visit`. It runs while all mutators are stopped, on any of their threads,
 * several times in one collection, and must report the same slots in the same order each time.
 * It must not read heap objects or call Tenure otherwise. */
typedef void (*tn_scan_fn)(void *data, tn_visitor *visitor);

/** Roots whatever `scan` reports. Returns NULL when memory runs out. */
TN_API_ tn_root_source *tn_roots_add_scanner(tn_thread *t, tn_scan_fn scan, void *data);

/** Ends a registration. Accepts NULL. */
TN_API_ void tn_roots_remove(tn_thread *t, tn_root_source *source);

/** A root with a lifetime of its own, usable from any attached thread. Unlike other roots, a
 * handle to an old object adds nothing to a minor collection. */
typedef struct tn_handle tn_handle;

/** Makes a handle that holds `value`. Returns NULL when memory runs out. */
TN_API_ tn_handle *tn_handle_new(tn_thread *t, void *value);
/** What `handle` holds. */
TN_INLINE_ void *tn_handle_get(const tn_handle *handle) {
    return (void *)*(const tn_word_ *)(const void *)handle;
}
/** Changes what `handle` holds. */
TN_API_ void tn_handle_set(tn_thread *t, tn_handle *handle, void *value);
/** Frees `handle`. Accepts NULL. */
TN_API_ void tn_handle_free(tn_thread *t, tn_handle *handle);

/** The frames of one coroutine. They stay roots while it is suspended. */
typedef struct tn_root_stack tn_root_stack;

/** Makes an empty root stack for a coroutine whose C stack is the `size` bytes at `c_stack`. Only
 * conservative heaps need those two; others may pass NULL and 0. Returns NULL when memory runs out.
 */
TN_API_ tn_root_stack *tn_root_stack_new(tn_thread *t, void *c_stack, size_t size);

/** Makes `stack` current, or the thread's own stack if it is NULL, and returns the one that was.
 * Call it right before switching C stacks. A coroutine may resume on another thread only if it has
 * no TN_ROOTS scope open, since a scope remembers its thread; pushed frames can migrate. */
TN_API_ tn_root_stack *tn_root_stack_switch(tn_thread *t, tn_root_stack *stack);

/** Frees a root stack that is not current, and drops its frames. Accepts NULL. */
TN_API_ void tn_root_stack_free(tn_thread *t, tn_root_stack *stack);

#endif
