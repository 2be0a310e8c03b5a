/* Each pause puts the two times off, and the worker finds that out when its alarm goes. */
#include "collectors/generational/caretaker.h"

#include "pacer/pacer.h"
#include "runtime/entry/collection.h"
#include "runtime/entry/threads.h"
#include "runtime/heap/world.h"
#include "runtime/memory/regions.h"

#define LONGEST_RETRY_NS (60000 * TN_MILLISECOND)

static uint64_t next_due(const tn_caretaker *self) {
    return tn_min(TN_LOAD(self->trim_ns), TN_LOAD(self->pause_ns));
}

/* Returns false if it could not do all that was due. */
static bool stand_in(tn_caretaker *self) {
    tn_heap *heap = self->workers->heap;
    tn_mutator *mutator = tn_attach_stand_in(heap);
    if (!mutator) return false;
    uint64_t target = heap->settings.pause_target_ns;
    tn_order order = {.goal = TN_GOAL_IDLE,
                      .cause = tn_heap_is_quiet,
                      .time_limit_ns =
                          target ? tn_min(target, TN_QUIET_PAUSE_NS) : TN_QUIET_PAUSE_NS,
                      .is_unwelcome = self->may_call_back};
    tn_outcome outcome;
    do outcome = tn_run_collection(mutator, order);
    while (outcome.result == TN_COLLECTED && outcome.work_left);
    tn_detach(&mutator->thread);
    return outcome.result == TN_COLLECTED;
}

/* The alarm may have gone during a pause, which has then set another time than `retry_at`. */
static void ask_for_pause(tn_caretaker *self, uint64_t retry_at) {
    tn_heap *heap = self->workers->heap;
    tn_world_lock_between_pauses(&heap->world);
    if (TN_LOAD(self->pause_ns) == retry_at) {
        if (!heap->world.is_closing && !TN_LOAD(heap->world.collection_wanted))
            TN_STORE(heap->world.collection_wanted, tn_heap_is_quiet);
        tn_world_poll_everyone(&heap->world);
    }
    tn_world_unlock(heap);
}

/* A pause that ends meanwhile sets a later time, which stands. */
static void pause_if_still_due(tn_caretaker *self, uint64_t due, uint64_t now) {
    uint64_t retry = TN_LOAD(self->retry_ns);
    if (!__atomic_compare_exchange_n(&self->pause_ns, &due, now + retry, false, __ATOMIC_RELAXED,
                                     __ATOMIC_RELAXED))
        return;
    TN_STORE(self->retry_ns, tn_min(2 * retry, LONGEST_RETRY_NS));
    if (!stand_in(self)) ask_for_pause(self, now + retry);
}

static bool take_turn(tn_duty *duty, size_t worker) {
    tn_caretaker *self = TN_CONTAINER(duty, tn_caretaker, duty);
    tn_workers *workers = self->workers;
    tn_heap *heap = workers->heap;
    if (worker) return false;
    uint64_t now = tn_os_now_ns();
    TN_STORE(workers->alarm_ns, next_due(self));
    if (now < workers->alarm_ns) return false;
    pthread_mutex_unlock(&workers->lock);
    uint64_t due = TN_LOAD(self->pause_ns);
    if (now >= due) {
        pause_if_still_due(self, due, now);
    } else {
        TN_STORE(self->trim_ns, TN_NO_DEADLINE);
        size_t keep = tn_max(TN_KEPT_WHEN_IDLE,
                             tn_excess(heap->settings.heap_min, tn_regions_used(&heap->memory)));
        /* In steps, since a thread that wakes may need the lock. */
        while (!tn_regions_trim(&heap->memory, keep, tn_os_now_ns()) &&
               TN_LOAD(self->trim_ns) == TN_NO_DEADLINE)
            tn_os_yield();
    }
    pthread_mutex_lock(&workers->lock);
    return true;
}

void tn_caretaker_init(tn_caretaker *caretaker, tn_workers *workers,
                       bool (*may_call_back)(tn_heap *heap)) {
    *caretaker =
        (tn_caretaker){{take_turn}, workers, TN_NO_DEADLINE, TN_NO_DEADLINE, 0, may_call_back};
    workers->duties[TN_DUTY_TIDY] = &caretaker->duty;
}

void tn_caretaker_follow(tn_caretaker *caretaker, const tn_plan *plan) {
    tn_workers *workers = caretaker->workers;
    if (!workers->started) return;
    TN_STORE(caretaker->trim_ns, tn_os_now_ns() + TN_UNUSED_NS);
    TN_STORE(caretaker->pause_ns, plan->quiet_after_ns);
    TN_STORE(caretaker->retry_ns, TN_UNUSED_NS / 4);
    uint64_t alarm = TN_LOAD(workers->alarm_ns);
    if (alarm && alarm <= next_due(caretaker) + TN_UNUSED_NS) return;
    pthread_mutex_lock(&workers->lock);
    TN_STORE(workers->alarm_ns, next_due(caretaker));
    tn_workers_wake(workers);
    pthread_mutex_unlock(&workers->lock);
}
