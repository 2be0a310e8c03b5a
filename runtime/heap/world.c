/* Safepoints, and stopping and resuming the mutators. */
#include "runtime/heap/world.h"
#include "runtime/heap/collector.h"
#include "runtime/heap/conservative.h"

#define FIRST_COMPLAINT_NS (200 * TN_MILLISECOND)
#define FIRST_REPOLL_NS (TN_MILLISECOND / 4)
/* How long to wait for scopes to end: a few of the scheduler's slices, and more near the cap. */
#define LEAST_PATIENCE_NS (10 * TN_MILLISECOND)
#define PATIENCE_AT_CAP_NS (1000 * TN_MILLISECOND)

const char tn_heap_is_full[] = "heap is full", tn_heap_is_quiet[] = "quiet";

static void poll(tn_mutator *mutator) {
    tn_thread_state state = tn_state_of(mutator);
    while ((state == TN_RUNNING || state == TN_NAPPING) &&
           !__atomic_compare_exchange_n(&mutator->state, &state,
                                        state == TN_NAPPING ? TN_BLOCKED : TN_SUMMONED, false,
                                        __ATOMIC_ACQ_REL, __ATOMIC_RELAXED))
        continue;
    if (state == TN_NAPPING) tn_world_leave_running(mutator, TN_BLOCKED);
    TN_STORE(mutator->thread.limit, 0);
}

void tn_world_poll_everyone(tn_world *world) {
    for (tn_mutator *mutator = world->awake; mutator; mutator = mutator->next_awake) poll(mutator);
}

void tn_world_wait_for_parking(tn_world *world, uint64_t longest_ns) {
    if (!tn_os_wait_until(&world->all_parked, &world->lock, tn_os_now_ns() + longest_ns))
        tn_world_poll_everyone(world);
}

void tn_world_publish_limit(tn_mutator *mutator) {
    const tn_world *world = &mutator->heap->world;
    bool polls = tn_state_of(mutator) != TN_RUNNING || world->stopper || world->held_still ||
                 (TN_LOAD(world->collection_wanted) && !TN_LOAD(world->no_collect_scopes));
    TN_STORE(mutator->thread.limit, polls ? 0 : tn_inline_limit(mutator));
}

/* Spinning pays only if each thread can have a processor. */
static void spin_while(tn_heap *heap, bool (*is_waiting)(const void *world)) {
    if (heap->world.awake_count <= heap->host.cores)
        tn_os_spin_while(is_waiting, &heap->world, &heap->world.lock);
}

static bool has_stopper(const void *world) {
    return TN_LOAD(((const tn_world *)world)->stopper) != NULL;
}
static bool has_running(const void *world) {
    return TN_LOAD(((const tn_world *)world)->running) != 0;
}

void tn_world_leave_running(tn_mutator *mutator, tn_thread_state state) {
    tn_world *world = &mutator->heap->world;
    TN_STORE(mutator->state, state);
    if (!mutator->no_collect_depth) mutator->outlasted_ns = 0;
    tn_world_publish_limit(mutator);
    if (TN_SUBTRACT(world->running, 1) == 0 || world->held_still)
        pthread_cond_broadcast(&world->all_parked);
}

static void stop_waiting(tn_world *world) {
    if (--world->waiting == 0) pthread_cond_broadcast(&world->all_parked);
}

static void rouse(tn_mutator *mutator) {
    tn_heap *heap = mutator->heap;
    mutator->is_awake = true;
    mutator->next_awake = heap->world.awake;
    heap->world.awake = mutator;
    heap->world.awake_count++;
    tn_group_set_settled(&heap->root_stacks, &mutator->stack->group, false);
    if (heap->collector->rouse) heap->collector->rouse(mutator);
}

static void take_off_awake(tn_world *world, tn_mutator **link) {
    (*link)->is_awake = false;
    *link = (*link)->next_awake;
    world->awake_count--;
}

void tn_world_forget(tn_mutator *mutator) {
    tn_world *world = &mutator->heap->world;
    if (!mutator->is_awake) return;
    tn_mutator **link = &world->awake;
    while (*link != mutator) link = &(*link)->next_awake;
    take_off_awake(world, link);
}

void tn_world_enter_running(tn_mutator *mutator) {
    tn_world *world = &mutator->heap->world;
    world->waiting++;
    spin_while(mutator->heap, has_stopper);
    while (world->stopper || world->held_still) {
        /* It may still be running on another heap. */
        __atomic_store_n(mutator->waits_for_fork, world->held_still, __ATOMIC_RELEASE);
        tn_os_wait(&world->resumed, &world->lock);
        TN_STORE(*mutator->waits_for_fork, false);
    }
    stop_waiting(world);
    if (!mutator->is_awake) rouse(mutator);
    TN_STORE(mutator->state, TN_RUNNING);
    TN_ADD(world->running, 1);
    tn_world_publish_limit(mutator);
}

bool tn_world_wake(tn_mutator *mutator) {
    if (tn_state_of(mutator) != TN_DORMANT) return false;
    tn_world_lock(mutator->heap);
    tn_world_enter_running(mutator);
    tn_world_unlock(mutator->heap);
    return true;
}

void tn_world_retire(tn_mutator *mutator) {
    tn_heap *heap = mutator->heap;
    heap->collector->retire(mutator);
    tn_cells_hand_back(&mutator->handles);
    tn_cells_hand_back(&mutator->pins);
    tn_cells_hand_back(&mutator->finalizers);
    mutator->finalizer_block = NULL;
    heap->stats.allocated_bytes += mutator->allocated;
    mutator->sample_at = tn_excess(mutator->sample_at, mutator->allocated);
    mutator->allocated = 0;
}

static void park(tn_mutator *mutator) {
    tn_c_stack_capture(mutator->stack->c_stack);
    tn_world_leave_running(mutator, TN_PARKED);
}

const char *tn_world_poll(tn_mutator *mutator) {
    tn_world *world = &mutator->heap->world;
    pthread_mutex_lock(&world->lock);
    park(mutator);
    tn_world_enter_running(mutator);
    const char *cause = TN_LOAD(world->collection_wanted);
    pthread_mutex_unlock(&world->lock);
    return cause;
}

void tn_world_want_collection(tn_mutator *mutator, const char *cause) {
    if (TN_LOAD(mutator->heap->world.collection_wanted) != tn_heap_is_full)
        TN_STORE(mutator->heap->world.collection_wanted, cause);
    TN_STORE(mutator->thread.limit, 0);
}

/* A scope that has outlasted one wait is not waited for again until the patience has doubled. */
static bool is_worth_waiting(tn_heap *heap, uint64_t patience) {
    TN_FOR_EACH_AWAKE (each, heap) {
        /* A blocking region that began without the lock could not say that the scope had ended. */
        if (tn_state_of(each) == TN_NAPPING && !TN_LOAD(each->no_collect_depth))
            each->outlasted_ns = 0;
        if (each->outlasted_ns > patience / 2) return false;
    }
    return true;
}

bool tn_world_outwait_scopes(tn_mutator *mutator, const char *cause, uint64_t since_ns) {
    tn_heap *heap = mutator->heap;
    tn_world *world = &heap->world;
    if (mutator->no_collect_depth) return false;
    double fullness = (double)TN_LOAD(heap->memory.charged) / (double)heap->memory.cap;
    uint64_t patience = LEAST_PATIENCE_NS + (uint64_t)(fullness * PATIENCE_AT_CAP_NS);
    pthread_mutex_lock(&world->lock);
    bool ended = is_worth_waiting(heap, patience);
    if (ended) {
        if (!TN_LOAD(world->collection_wanted)) TN_STORE(world->collection_wanted, cause);
        park(mutator);
        uint64_t deadline = since_ns + patience;
        ended = !tn_is_past(deadline);
        /* With tn_world_end_scope: it sees the wish, or this sees the count that it left. */
        while (ended && __atomic_add_fetch(&world->no_collect_scopes, 0, __ATOMIC_ACQ_REL) &&
               TN_LOAD(world->collection_wanted))
            ended = tn_os_wait_until(&world->resumed, &world->lock, deadline);
        TN_FOR_EACH_AWAKE (each, heap) {
            if (!ended && (tn_is_running(each) || TN_LOAD(each->no_collect_depth)))
                each->outlasted_ns = patience;
        }
        tn_world_enter_running(mutator);
    }
    pthread_mutex_unlock(&world->lock);
    return ended;
}

void tn_world_end_scope(tn_mutator *mutator) {
    tn_world *world = &mutator->heap->world;
    size_t left = __atomic_sub_fetch(&world->no_collect_scopes, 1, __ATOMIC_ACQ_REL);
    if (!TN_LOAD(world->collection_wanted)) return;
    TN_STORE(mutator->thread.limit, 0);
    if (left) return;
    pthread_mutex_lock(&world->lock);
    pthread_cond_broadcast(&world->resumed);
    pthread_mutex_unlock(&world->lock);
}

static void name_late_threads(tn_heap *heap, uint64_t waited_ns) {
    TN_FOR_EACH_AWAKE (mutator, heap) {
        if (!tn_is_running(mutator)) continue;
        char name[16];
        tn_os_thread_name(mutator->os_thread, name);
        tn_say("thread %d (%s) has not reached a safepoint in %llu ms; it needs tn_safepoint or a "
               "blocking region",
               mutator->id, name, (unsigned long long)(waited_ns / TN_MILLISECOND));
    }
}

static void wait_for_everyone(tn_heap *heap) {
    tn_world *world = &heap->world;
    bool complains = heap->settings.log || heap->settings.verify || heap->settings.stress;
    uint64_t start = complains ? tn_os_now_ns() : 0, patience = FIRST_COMPLAINT_NS;
    spin_while(heap, has_running);
    for (uint64_t wait = FIRST_REPOLL_NS; world->running || world->held_still; wait *= 2) {
        wait = tn_min(wait, FIRST_COMPLAINT_NS / 4);
        tn_world_wait_for_parking(world, wait);
        if (!complains || !tn_is_past(start + patience)) continue;
        name_late_threads(heap, patience);
        patience *= 4;
    }
}

bool tn_world_is_asleep(tn_world *world, const tn_mutator *except) {
    for (tn_mutator *mutator = world->threads; mutator; mutator = mutator->next) {
        if (tn_state_of(mutator) == TN_NAPPING) poll(mutator);
        if (mutator != except && tn_state_of(mutator) != TN_BLOCKED) return false;
    }
    return world->thread_count > (except != NULL) && !world->waiting && !world->held_still &&
           !world->is_closing;
}

/* One with a scope open stays on the list, for those who wait for it. */
static void retire_everyone(tn_world *world) {
    for (tn_mutator **link = &world->awake, *mutator; (mutator = *link);) {
        tn_world_retire(mutator);
        if (tn_state_of(mutator) != TN_PARKED && !TN_LOAD(mutator->no_collect_depth))
            take_off_awake(world, link);
        else
            link = &mutator->next_awake;
    }
}

typedef enum manner { AT_ONCE, AFTER_OTHERS_TURN, ONLY_IF_QUIET } manner;

static bool try_stop(tn_mutator *mutator, manner how) {
    tn_heap *heap = mutator->heap;
    tn_world *world = &heap->world;
    pthread_mutex_lock(&world->lock);
    if (how == ONLY_IF_QUIET && !tn_world_is_asleep(world, mutator)) {
        pthread_mutex_unlock(&world->lock);
        return false;
    }
    park(mutator);
    uint64_t latest = world->stopped_ns;
    uint64_t turn_ends =
        how == AFTER_OTHERS_TURN && world->last_stopper == mutator ? world->others_turn_ends_ns : 0;
    while (!world->stopper && (world->waiting || (turn_ends && !tn_is_past(turn_ends))))
        tn_os_wait_until(&world->all_parked, &world->lock,
                         world->waiting ? TN_NO_DEADLINE : turn_ends);
    bool first = !world->stopper && world->stopped_ns == latest;
    if (first) {
        mutator->cancellation = tn_os_forbid_cancellation(); /* callbacks run in pauses too */
        TN_STORE(world->stopper, mutator);
        world->stopped_ns = tn_os_now_ns();
        tn_world_poll_everyone(world);
        wait_for_everyone(heap);
        world->stopped = true;
        /* The others may have written to this thread's frames while it waited. */
        tn_c_stack_capture(mutator->stack->c_stack);
        retire_everyone(world);
    } else {
        tn_world_enter_running(mutator);
    }
    pthread_mutex_unlock(&world->lock);
    return first;
}

bool tn_world_try_stop(tn_mutator *mutator) { return try_stop(mutator, AT_ONCE); }
bool tn_world_stop_if_quiet(tn_mutator *mutator) { return try_stop(mutator, ONLY_IF_QUIET); }

void tn_world_stop(tn_mutator *mutator) {
    while (!try_stop(mutator, AFTER_OTHERS_TURN)) continue;
}

void tn_world_resume(tn_mutator *mutator) {
    tn_world *world = &mutator->heap->world;
    pthread_mutex_lock(&world->lock);
    TN_STORE(world->stopper, NULL);
    world->stopped = false;
    world->last_stopper = world->waiting ? mutator : NULL;
    if (world->waiting) {
        uint64_t now = tn_os_now_ns();
        world->others_turn_ends_ns = now + (now - world->stopped_ns) / 4;
    }
    tn_os_restore_cancellation(&mutator->cancellation);
    /* It runs before anyone else can stop the world, so what it made in the pause needs no root.
     * A fork that began meanwhile could not summon it, and must not find it napping. */
    TN_STORE(mutator->state, world->held_still ? TN_SUMMONED : TN_RUNNING);
    TN_ADD(world->running, 1);
    tn_world_publish_limit(mutator);
    pthread_cond_broadcast(&world->resumed);
    pthread_mutex_unlock(&world->lock);
}

void tn_world_lock_between_pauses(tn_world *world) {
    pthread_mutex_lock(&world->lock);
    if (!world->stopped) return;
    world->waiting++;
    while (world->stopped) tn_os_wait(&world->resumed, &world->lock);
    stop_waiting(world);
}

void tn_world_let_go(tn_world *world) {
    world->held_still = false;
    pthread_cond_broadcast(&world->resumed);
    pthread_cond_broadcast(&world->all_parked);
    pthread_mutex_unlock(&world->lock);
}

bool tn_wake_or_refuse(tn_mutator *mutator, const char *call) {
    return tn_world_wake(mutator) || tn_misuse(mutator->heap, call,
                                               tn_state_of(mutator) == TN_PARKED
                                                   ? "called from a callback that runs in a pause"
                                                   : "called inside a blocking region");
}
