/* References that a conservative scan could overlook: in registers, in frames that have returned,
 * and in stacks that are not running. */
#include "tests/hazards/registers.h"
#include "tests/support/harness.h"
#include <errno.h>
#include <semaphore.h>

typedef struct trial {
    tn_thread *t;
    tn_heap *heap;
    tn_handle *witness; /* a weak reference to the object */
    const saved_register *where;
    void (*leave)(struct trial *self); /* what a helper with a big frame calls */
    tn_root_stack *coroutine;
    cell *volatile *mailbox;
    sem_t may_collect, has_collected;
} trial;

static trial begin_trial(fixture *f) {
    f->options.conservative_stacks = true;
    tn_thread *t = open_heap(f, "");
    return (trial){.t = t, .heap = f->heap, .witness = tn_handle_new(t, NULL)};
}

TN_NOINLINE static uintptr_t new_hidden_object(const trial *self, tn_thread *t) {
    tn_no_collect_begin(t);
    new_cell(t, 0); /* a pointer to the end of a neighbour must not be what keeps it */
    cell *object = new_cell(t, 1);
    new_cell(t, 2);
    tn_handle_set(t, self->witness, tn_new_weak(t, object, NULL));
    tn_no_collect_end(t);
    return ~(uintptr_t)object;
}

TN_NOINLINE static bool is_in_place(const trial *self, uintptr_t hidden) {
    return ~(uintptr_t)tn_weak_key(self->t, tn_handle_get(self->witness)) == hidden;
}

static void *attach_and_collect(void *data) {
    tn_thread *t = tn_attach(((trial *)data)->heap);
    REQUIRE(t && tn_collect(t, TN_FULL));
    tn_detach(t);
    return data;
}

static void *collect_elsewhere(void *self) {
    pthread_t collector = start_thread(attach_and_collect, self, 0);
    join_threads(NULL, &collector, 1);
    return NULL;
}

static void assert_each_register_is_seen(trial *self, void (*collect)(void *self)) {
    for (size_t i = 0; i < saved_register_count; i++) {
        self->where = &saved_registers[i];
        uintptr_t hidden = new_hidden_object(self, self->t);
        scrub_stack();
        self->where->hold(hidden, collect, self);
        if (!is_in_place(self, hidden)) fail_msg("%s was not seen", self->where->name);
    }
}

static void collect_here(void *self) { tn_collect(((trial *)self)->t, TN_FULL); }

TEST(an_object_in_no_register_dies, EACH_MODE) {
    trial self = begin_trial(f);
    uintptr_t hidden = new_hidden_object(&self, self.t);
    scrub_stack();
    collect_here(&self);
    assert_false(is_in_place(&self, hidden));
}

TEST(a_collecting_thread_keeps_what_its_registers_hold, EACH_MODE) {
    trial self = begin_trial(f);
    assert_each_register_is_seen(&self, collect_here);
}

static void collect_in_a_blocking_call(void *self) {
    tn_call_blocking(((trial *)self)->t, collect_elsewhere, self);
}

TEST(a_blocking_call_keeps_what_registers_hold, EACH_MODE) {
    trial self = begin_trial(f);
    assert_each_register_is_seen(&self, collect_in_a_blocking_call);
}

static void *fail_with_errno(void *data) {
    errno = EDOM;
    return data;
}

TEST(a_blocking_call_returns_its_result_and_errno, ONCE) {
    tn_thread *t = open_heap(f, "");
    errno = 0;
    assert_ptr_equal(tn_call_blocking(t, fail_with_errno, f), f);
    assert_int_equal(errno, EDOM);
    assert_null(tn_call_blocking(t, NULL, f));
    assert_misuse(f, "tn_call_blocking");
}

TN_NOINLINE static void leave_from_depth(trial *self, size_t bytes) {
    void *frame = __builtin_alloca(bytes);
    self->leave(self);
    __asm__ volatile("" : : "r"(frame) : "memory");
}

static void big_helper(void *self) { leave_from_depth(self, 16 * TN_KIB); }

TN_NOINLINE static void reuse_the_register(trial *self) {
    void *frame = __builtin_alloca(256); /* scrubbing misses the first few words */
    self->where->hold(UINTPTR_MAX, big_helper, self);
    __asm__ volatile("" : : "r"(frame) : "memory");
}

/* The register is saved above a big frame, which then returns and is overwritten. */
static void leave_through_a_helper(trial *self) {
    reuse_the_register(self);
    scrub_stack();
}

static void begin_blocking(trial *self) { tn_blocking_begin(self->t); }

static void *collect_when_told(void *data) {
    trial *self = data;
    sem_wait(&self->may_collect);
    attach_and_collect(self);
    sem_post(&self->has_collected);
    return NULL;
}

/* It waits in calls that save few registers, since the scan would find them there. */
static void collect_while_blocked(void *data) {
    trial *self = data;
    pthread_t collector = start_thread(collect_when_told, self, 0);
    leave_through_a_helper(self);
    sem_post(&self->may_collect);
    sem_wait(&self->has_collected);
    tn_blocking_end(self->t);
    join_threads(self->t, &collector, 1);
}

TEST(a_helper_with_a_big_frame_may_begin_a_blocking_region, EACH_MODE) {
    trial self = begin_trial(f);
    self.leave = begin_blocking;
    sem_init(&self.may_collect, 0, 0);
    sem_init(&self.has_collected, 0, 0);
    assert_each_register_is_seen(&self, collect_while_blocked);
}

TEST(a_helper_too_big_to_copy_is_named, ONCE) {
    trial self = begin_trial(f);
    self.leave = begin_blocking;
    leave_from_depth(&self, 80 * TN_KIB);
    tn_blocking_end(self.t);
    assert_misuse(f, "use tn_call_blocking");
}

static void call_blocking(trial *self) { collect_in_a_blocking_call(self); }
static void call_blocking_from_depth(void *self) { leave_from_depth(self, 80 * TN_KIB); }

TEST(a_blocking_call_suits_a_stack_of_any_depth, EACH_MODE) {
    trial self = begin_trial(f);
    self.leave = call_blocking;
    assert_each_register_is_seen(&self, call_blocking_from_depth);
}

TEST(keep_alive_holds_a_pointer_that_has_no_other_use, EACH_MODE) {
    trial self = begin_trial(f);
    volatile uintptr_t hidden = new_hidden_object(&self, self.t);
    const cell *object = (cell *)~hidden;
    __asm__ volatile("" : "+r"(object)); /* or the compiler would work it out only when needed */
    scrub_stack();
    collect_here(&self);
    TN_KEEP_ALIVE(object);
    assert_true(is_in_place(&self, hidden));
}

/* musl has no makecontext, and the sanitizers cannot follow it. */
#if defined(__GLIBC__) && !SANITIZED
#include <ucontext.h>

static ucontext_t thread_context, coroutine_context; /* no scan finds the registers in these */
static trial *coroutine_trial;

static void collect_on_each_resumption(void) {
    for (trial *self = coroutine_trial;;) {
        collect_here(self);
        tn_root_stack_switch(self->t, NULL);
        swapcontext(&coroutine_context, &thread_context);
    }
}

static void switch_roots(trial *self) { tn_root_stack_switch(self->t, self->coroutine); }

static void collect_in_a_coroutine(void *self) {
    leave_through_a_helper(self);
    swapcontext(&thread_context, &coroutine_context);
}

TEST(a_helper_with_a_big_frame_may_switch_root_stacks, EACH_MODE) {
    static char stack[128 * TN_KIB];
    static trial self;
    self = begin_trial(f);
    self.leave = switch_roots;
    self.coroutine = tn_root_stack_new(self.t, memset(stack, 0, sizeof stack), sizeof stack);
    coroutine_trial = &self;
    assert_int_equal(getcontext(&coroutine_context), 0);
    coroutine_context.uc_stack = (stack_t){.ss_sp = stack, .ss_size = sizeof stack};
    makecontext(&coroutine_context, collect_on_each_resumption, 0);
    assert_each_register_is_seen(&self, collect_in_a_coroutine);
}
#endif

static void *deliver(void *data) {
    trial *self = data;
    tn_thread *t = tn_attach(self->heap);
    REQUIRE(t);
    *self->mailbox = (cell *)~new_hidden_object(self, t);
    tn_detach(t);
    return NULL;
}

/* The mailbox lies `depth` bytes above the call that blocks. */
TN_NOINLINE static bool delivery_survives(trial *self, size_t depth) {
    cell *volatile mailbox = NULL;
    self->mailbox = &mailbox;
    void *frame = __builtin_alloca(depth);
    tn_blocking_begin(self->t);
    pthread_t sender = start_thread(deliver, self, 0);
    join_threads(NULL, &sender, 1);
    collect_elsewhere(self);
    tn_blocking_end(self->t);
    __asm__ volatile("" : : "r"(frame) : "memory");
    self->mailbox = NULL;
    return is_in_place(self, ~(uintptr_t)mailbox);
}

TEST(a_reference_that_another_thread_puts_on_a_waiting_stack_is_seen, EACH_MODE) {
    trial self = begin_trial(f);
    assert_true(delivery_survives(&self, 8 * TN_KIB));
    assert_true(delivery_survives(&self, TN_WORD));
}
