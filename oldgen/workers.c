/* The workers' loop: a pause's errand first, then faulting pages in, then marking. */
#include "oldgen/workers.h"
#include "runtime/memory/regions.h"
#include "runtime/memory/side.h"
#include <string.h>

#define HELPER_WAIT_NS 50000

static bool pool_has_work(const tn_mark_pool *pool) {
    return pool->grey.packets || pool->log.packets;
}

/* Gives half of the stack away if some marker has nothing to do. */
static void share_with_the_idle(tn_workers *workers, tn_marker *marker) {
    if (marker->count < 2 || TN_LOAD(workers->busy) >= workers->started + TN_LOAD(workers->helped))
        return;
    pthread_mutex_lock(&workers->pool->lock);
    bool wanted = !pool_has_work(workers->pool);
    pthread_mutex_unlock(&workers->pool->lock);
    if (wanted) tn_marker_share(marker, marker->count / 2);
}

/* A pause that is waiting for the marking comes first. */
static bool should_prefault(const tn_workers *workers) {
    return TN_LOAD(workers->prefault_wanted) && !TN_LOAD(workers->helped);
}

/* Drops the lock meanwhile. The worker is not `busy`, so no pause waits for it. */
static void prefault_a_step(tn_workers *workers) {
    TN_STORE(workers->prefault_wanted, false);
    pthread_mutex_unlock(&workers->pool->lock);
    bool more = tn_regions_prefault_some(&workers->pool->heap->memory);
    pthread_mutex_lock(&workers->pool->lock);
    if (more) TN_STORE(workers->prefault_wanted, true);
}

/* Marks while it may. It is called with the lock, and drops it meanwhile. */
static void mark_a_stretch(tn_workers *workers, tn_marker *marker, size_t enough,
                           uint64_t deadline_ns) {
    tn_mark_pool *pool = workers->pool;
    TN_STORE(workers->busy, workers->busy + 1);
    pthread_mutex_unlock(&pool->lock);
    while (TN_LOAD(workers->may_run) && tn_marker_step(marker) &&
           TN_LOAD(pool->marked_bytes) < enough && !tn_is_past(deadline_ns) &&
           !should_prefault(workers) && !TN_LOAD(workers->errand))
        share_with_the_idle(workers, marker);
    tn_marker_flush(marker);
    pthread_mutex_lock(&pool->lock);
    TN_STORE(workers->busy, workers->busy - 1);
}

/* It is called with the lock, and drops it meanwhile. */
static void run_errand(tn_workers *workers, tn_worker *self) {
    void (*errand)(void *) = workers->errand, *context = workers->errand_context;
    self->errands_seen = workers->errands_posted;
    TN_STORE(workers->on_errand, workers->on_errand + 1);
    pthread_mutex_unlock(&workers->pool->lock);
    errand(context);
    pthread_mutex_lock(&workers->pool->lock);
    __atomic_store_n(&workers->on_errand, workers->on_errand - 1, __ATOMIC_RELEASE);
}

static void *work(void *argument) {
    tn_worker *self = argument;
    tn_workers *workers = self->team;
    tn_mark_pool *pool = workers->pool;
    int id = tn_os_thread_id();
    pthread_mutex_lock(&pool->lock);
    while (!workers->quitting) {
        if (workers->errand && self->errands_seen != workers->errands_posted) {
            run_errand(workers, self);
            continue;
        }
        if (should_prefault(workers)) {
            prefault_a_step(workers);
            continue;
        }
        if (!workers->may_run || !(self->marker.count || pool_has_work(pool))) {
            tn_os_wait(&pool->has_work, &pool->lock);
            continue;
        }
        uint64_t start = tn_os_now_ns();
        mark_a_stretch(workers, &self->marker, SIZE_MAX, TN_NO_DEADLINE);
        if (!self->stretch.duration_ns)
            self->stretch = (tn_event){
                .kind = TN_EVENT_WORKER, .thread_id = id, .name = "mark", .start_ns = start};
        self->stretch.duration_ns += tn_os_now_ns() - start;
        pthread_cond_broadcast(&workers->one_rested);
    }
    pthread_mutex_unlock(&pool->lock);
    return NULL;
}

void tn_workers_init(tn_workers *workers, tn_mark_pool *pool, tn_candidates *candidates) {
    *workers = (tn_workers){.pool = pool, .candidates = candidates};
    tn_os_init_condition(&workers->one_rested);
}

void tn_workers_destroy(tn_workers *workers) {
    tn_mark_pool *pool = workers->pool;
    pthread_mutex_lock(&pool->lock);
    TN_STORE(workers->may_run, false);
    workers->quitting = true;
    pthread_cond_broadcast(&pool->has_work);
    pthread_mutex_unlock(&pool->lock);
    for (size_t i = 0; i < workers->started; i++) pthread_join(workers->members[i]->thread, NULL);
    for (size_t i = 0; i < workers->count; i++)
        tn_side_free(&pool->heap->memory, workers->members[i], sizeof(tn_worker));
    pthread_cond_destroy(&workers->one_rested);
}

static bool add_member(tn_workers *workers) {
    tn_worker *worker = tn_side_alloc(&workers->pool->heap->memory, sizeof *worker);
    if (!worker) return false;
    worker->team = workers;
    tn_marker_init(&worker->marker, workers->pool, workers->candidates);
    workers->members[workers->count++] = worker;
    return true;
}

bool tn_workers_start(tn_workers *workers) {
    tn_heap *heap = workers->pool->heap;
    while (workers->started < (size_t)heap->settings.workers &&
           (workers->started < workers->count || add_member(workers))) {
        tn_worker *worker = workers->members[workers->started];
        /* One that started before may be marking without atomics. */
        tn_workers_halt(workers);
        if (!tn_os_start_thread(&worker->thread, work, worker, "tenure-worker")) break;
        workers->started++;
    }
    heap->stats.workers = workers->started;
    return workers->started != 0;
}

void tn_workers_run(tn_workers *workers, bool helped) {
    tn_mark_pool *pool = workers->pool;
    pthread_mutex_lock(&pool->lock);
    if (!workers->may_run) {
        TN_STORE(workers->helped, helped);
        pool->contended = workers->started + helped > 1;
        TN_STORE(workers->may_run, true);
    }
    pthread_cond_broadcast(&pool->has_work);
    pthread_mutex_unlock(&pool->lock);
}

static bool any_is_busy(const void *workers) {
    return TN_LOAD(((const tn_workers *)workers)->busy) != 0;
}

void tn_workers_halt(tn_workers *workers) {
    tn_mark_pool *pool = workers->pool;
    pthread_mutex_lock(&pool->lock);
    TN_STORE(workers->may_run, false);
    tn_os_spin_while(any_is_busy, workers, &pool->lock);
    while (workers->busy) tn_os_wait(&workers->one_rested, &pool->lock);
    pool->contended = false;
    TN_STORE(workers->helped, false);
    pthread_mutex_unlock(&pool->lock);
}

static bool out_of_work_locked(const tn_workers *workers) {
    if (workers->busy || workers->pool->grey.packets) return false;
    for (size_t i = 0; i < workers->started; i++)
        if (workers->members[i]->marker.count) return false;
    return true;
}

bool tn_workers_out_of_work(tn_workers *workers) {
    pthread_mutex_lock(&workers->pool->lock);
    bool out = out_of_work_locked(workers);
    pthread_mutex_unlock(&workers->pool->lock);
    return out;
}

/* It is called with the lock, and drops it meanwhile. */
static void wait_for_a_share(tn_mark_pool *pool, uint64_t deadline_ns) {
    if (deadline_ns == TN_NO_DEADLINE) {
        tn_os_wait_until(&pool->has_work, &pool->lock, tn_os_now_ns() + HELPER_WAIT_NS);
        return;
    }
    /* A processor that goes to sleep may not be back by the deadline. */
    pthread_mutex_unlock(&pool->lock);
    for (uint64_t end = tn_os_now_ns() + HELPER_WAIT_NS / 4; !tn_is_past(end);) continue;
    pthread_mutex_lock(&pool->lock);
}

/* They must be running, and contended. Returns false if all are out of work. */
static bool mark_beside(tn_workers *workers, tn_marker *marker, size_t enough,
                        uint64_t deadline_ns) {
    tn_mark_pool *pool = workers->pool;
    bool work_left = true;
    pthread_mutex_lock(&pool->lock);
    TN_STORE(workers->helped, true);
    do {
        if (marker->count || pool_has_work(pool))
            mark_a_stretch(workers, marker, enough, deadline_ns);
        else if (!workers->busy)
            work_left = false;
        else
            wait_for_a_share(pool, deadline_ns);
    } while (work_left && TN_LOAD(pool->marked_bytes) < enough && !tn_is_past(deadline_ns));
    TN_STORE(workers->helped, false);
    pthread_mutex_unlock(&pool->lock);
    return work_left;
}

void tn_workers_help(tn_workers *workers, tn_marker *marker, size_t enough, uint64_t deadline_ns) {
    tn_workers_run(workers, true);
    mark_beside(workers, marker, enough, deadline_ns);
    tn_workers_halt(workers);
}

bool tn_workers_join(tn_workers *workers, tn_marker *marker, size_t enough, uint64_t deadline_ns) {
    if (!workers->may_run || tn_workers_out_of_work(workers)) return false;
    if (!workers->pool->contended) {
        tn_workers_halt(workers);
        tn_workers_run(workers, true);
    }
    return mark_beside(workers, marker, enough, deadline_ns);
}

bool tn_workers_give_stack(tn_workers *workers, tn_marker *marker) {
    for (size_t i = 0; i < workers->count; i++) {
        tn_marker *other = &workers->members[i]->marker;
        if (!other->count) continue;
        memcpy(marker->stack, other->stack, other->count * TN_WORD);
        marker->count = other->count;
        other->count = 0;
        return true;
    }
    return false;
}

void tn_workers_post_errand(tn_workers *workers, void (*errand)(void *context), void *context) {
    pthread_mutex_lock(&workers->pool->lock);
    TN_STORE(workers->errand, errand);
    workers->errand_context = context;
    workers->errands_posted++;
    pthread_cond_broadcast(&workers->pool->has_work);
    pthread_mutex_unlock(&workers->pool->lock);
}

void tn_workers_end_errand(tn_workers *workers) {
    pthread_mutex_lock(&workers->pool->lock);
    TN_STORE(workers->errand, NULL);
    pthread_mutex_unlock(&workers->pool->lock);
    /* They are a few instructions from done, which is far less than it takes to sleep and wake. */
    while (__atomic_load_n(&workers->on_errand, __ATOMIC_ACQUIRE)) tn_os_yield();
}

void tn_workers_prefault(tn_workers *workers, size_t bytes) {
    if (!workers->started || !tn_regions_stock_up(&workers->pool->heap->memory, bytes)) return;
    pthread_mutex_lock(&workers->pool->lock);
    TN_STORE(workers->prefault_wanted, true);
    pthread_cond_signal(&workers->pool->has_work);
    pthread_mutex_unlock(&workers->pool->lock);
}

void tn_workers_report(tn_workers *workers, tn_pause *pause) {
    if (!workers->count) return;
    pthread_mutex_lock(&workers->pool->lock);
    for (size_t i = 0; i < workers->count; i++) {
        tn_event *stretch = &workers->members[i]->stretch;
        if (stretch->duration_ns) tn_pause_add_event(pause, *stretch);
        pause->heap->stats.worker_ns += stretch->duration_ns;
        stretch->duration_ns = 0;
    }
    pthread_mutex_unlock(&workers->pool->lock);
}

void tn_workers_forget_threads(tn_workers *workers) {
    pthread_mutex_init(&workers->pool->lock, NULL);
    tn_os_init_condition(&workers->pool->has_work);
    tn_os_init_condition(&workers->one_rested);
    workers->started = 0;
    workers->prefault_wanted = false;
    while (tn_regions_prefault_some(&workers->pool->heap->memory)) continue;
}
