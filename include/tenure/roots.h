/* Roots: the slots outside the heap that keep objects alive, and that the collector updates when
 * objects move. A root holds what a slot may hold, at every point where a collection can happen.
 * Stores into roots need no barrier, and rooting a slot twice is harmless. Nothing here collects;
 * after a call has run out of memory, the next safepoint does, and the call can be tried again.
 */
#ifndef TENURE_ROOTS_H
#define TENURE_ROOTS_H

#include "layout.h"

/** Roots up to 32 initialised variables until the enclosing scope ends: `TN_ROOTS(t, list, item);`
 * A jump into the scope, past this line, does not compile. Leave it by any path but `longjmp`
 * (see `tn_roots_unwind`) and a computed `goto`, which skip its clean-up. */
#define TN_ROOTS(t, ...) TN_NUMBERED_(t, 0, __VA_ARGS__)

/** As TN_ROOTS, for variables of the kind TN_POINTER or TN_INNER: `TN_ROOTS_AS(t, TN_INNER, ip);`
 */
#define TN_ROOTS_AS(t, kind, ...) \
    TN_NUMBERED_(t, (kind) + TN_REQUIRE_((unsigned)(kind) <= TN_INNER), __VA_ARGS__)

/** Roots variables until TN_POP_ROOTS with the same `frame`, a name of your choice. For generated
 * code, and compilers without the cleanup attribute. */
#define TN_PUSH_ROOTS(t, frame, ...)  \
    TN_FRAME_(frame, 0, __VA_ARGS__); \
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

/** A frame that promises something about those below it. Its contents are private. */
typedef struct tn_frozen_frame {
    tn_frame link;
    void *tag_;
    size_t count_;
    uint64_t scanned_;
} tn_frozen_frame;

/** Promises that no root in the frames pushed so far will change until `TN_POP_ROOTS(t, *frame)`.
 * Minor collections then soon stop at it. Push one every so many levels of a deep recursion. */
TN_INLINE_ void tn_push_frozen(tn_thread *t, tn_frozen_frame *frame) {
    frame->link.variables = 0;
    frame->tag_ = (char *)frame + 1; /* no array of slots starts there, even an empty one */
    frame->count_ = 0;
    frame->scanned_ = 0;
    tn_push_(t, &frame->link);
}

/** Keeps `pointer`, and so its object, on a conservative stack up to this point. Put it after the
 * last use of an object that is indexed across a call that may collect: the optimiser may otherwise
 * keep only an address outside the object. */
#define TN_KEEP_ALIVE(pointer) __asm__ __volatile__("" : : "r"(pointer) : "memory")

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

TN_API_ __attribute__((noreturn, cold)) void tn_scope_reentered_(tn_thread *t, const char *place);

TN_INLINE_ tn_scope_ tn_scope_enter_(tn_thread *t) {
    tn_scope_ scope = {t, t->roots};
    return scope;
}

TN_INLINE_ void tn_scope_leave_(const tn_scope_ *scope) { scope->thread->roots = scope->outer; }

/* Clang refuses every jump that would skip a scope's set-up or clean-up. GCC refuses one that
 * passes a variably modified type, and a computed goto shows when it comes round to the scope
 * again. */
// clang-format off
#ifdef __clang__
#define TN_NUMBERED_(t, ...) \
    _Pragma("clang diagnostic push") \
    _Pragma("clang diagnostic ignored \"-Wunknown-warning-option\"") \
    _Pragma("clang diagnostic ignored \"-Wc2y-extensions\"") \
    TN_COUNTED_(t, __VA_ARGS__) \
    _Pragma("clang diagnostic pop")
#else
#define TN_NUMBERED_ TN_COUNTED_
#endif
#if defined(__clang__) || defined(__cplusplus)
#define TN_BAR_JUMPS_(name)
#else
#define TN_BAR_JUMPS_(name) \
    _Pragma("GCC diagnostic push") \
    _Pragma("GCC diagnostic ignored \"-Wvla\"") \
    typedef char (*TN_JOIN_(name, _cannot_be_jumped_past))[((void)0, 1)] __attribute__((unused)); \
    _Pragma("GCC diagnostic pop")
#endif
// clang-format on

TN_INLINE_ void tn_scope_push_(tn_scope_ scope, tn_frame *frame, const char *place) {
#ifndef __clang__
    if (TN_UNLIKELY_(scope.outer == frame)) tn_scope_reentered_(scope.thread, place);
#endif
    (void)place;
    tn_push_(scope.thread, frame);
}

#define TN_COUNTED_(t, ...) TN_SCOPED_(TN_JOIN_(tn_roots_, __COUNTER__), t, __VA_ARGS__)
#define TN_SCOPED_(name, t, ...)                                                 \
    TN_BAR_JUMPS_(name)                                                          \
    __attribute__((cleanup(tn_scope_leave_))) tn_scope_ TN_JOIN_(name, _scope) = \
        tn_scope_enter_(t);                                                      \
    TN_FRAME_(name, __VA_ARGS__);                                                \
    tn_scope_push_(TN_JOIN_(name, _scope), &(name).link, __FILE__ ":" TN_TEXT_(__LINE__))
#define TN_FRAME_(frame, kind, ...)                  \
    struct {                                         \
        tn_frame link;                               \
        void *addresses[TN_VARIABLES_(__VA_ARGS__)]; \
    } frame = {{NULL, TN_VARIABLES_(__VA_ARGS__)}, {TN_EACH_(TN_ADDRESS_, kind, ~, __VA_ARGS__)}}
#define TN_TEXT_(number) TN_TEXT_NOW_(number)
#define TN_TEXT_NOW_(number) #number
#define TN_VARIABLES_(...) (0 TN_EACH_(TN_ONE_SLOT_, ~, ~, __VA_ARGS__))
#define TN_ONE_SLOT_(unused, variable) +1 + TN_REQUIRE_(sizeof(__typeof__(variable)) == 8)
#define TN_KIND_SHIFT_ 48 /* in a variable's address */
#define TN_ADDRESS_(kind, variable)                                                 \
    (kind) ? (void *)((uintptr_t)&(variable) | (uintptr_t)(kind) << TN_KIND_SHIFT_) \
           : (void *)&(variable),

/** A registered source of roots. It belongs to the heap, and outlives the thread that added it. */
typedef struct tn_root_source tn_root_source;

/** Roots `count` slots at a fixed address, such as globals. Returns NULL when memory runs out. */
TN_API_ tn_root_source *tn_roots_add(tn_thread *t, void *slots, size_t count);

/** As `tn_roots_add`, for slots of the kind TN_POINTER or TN_INNER. */
TN_API_ tn_root_source *tn_roots_add_as(tn_thread *t, unsigned kind, void *slots, size_t count);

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

/** Says that `source` has changed, and promises that this will be called again after each later
 * change, before this thread's next call that may collect, blocks or detaches. Minor collections
 * then skip the source while it stays the same. A call costs a load and a test, but for the first
 * after a collection. */
TN_API_ void tn_roots_changed(tn_thread *t, tn_root_source *source);

/** Ends a registration. Accepts NULL. */
TN_API_ void tn_roots_remove(tn_thread *t, tn_root_source *source);

/** A value that refers to `object`, with the first of the heap's reference tags; NULL for NULL. It
 * lets code that does not know the encoding fill a handle or a `tn_weak`. */
TN_API_ void *tn_box(const tn_thread *t, const void *object);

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

/** For a heap with `private_frames`: says that a root in the frames of `stack`, which is suspended,
 * has been changed from outside. NULL is the thread's own stack. Call it before this thread's next
 * call that may collect. */
TN_API_ void tn_root_stack_changed(tn_thread *t, tn_root_stack *stack);

/** Frees a root stack that is not current, and drops its frames. Accepts NULL. */
TN_API_ void tn_root_stack_free(tn_thread *t, tn_root_stack *stack);

#endif
