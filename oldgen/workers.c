/* Background and parallel marking. */
#include "oldgen/workers.h"
#include "runtime/memory/side.h"
#include <string.h>

#define HELPER_WAIT_NS 50000

static bool pool_has_work(const tn_mark_pool *pool) {
    return pool->grey.packets || pool->log.packets;
}

/* Gives half of the stack away if some marker has nothing to do. */
static void share_with_the_idle(tn_workers *workers, tn_marker *marker) {
    if (marker->count < 2 || TN_LOAD(workers->busy) >= workers->started + workers->helped) return;
    pthread_mutex_lock(&workers->pool->lock);
    bool wanted = !pool_has_work(workers->pool);
    pthread_mutex_unlock(&workers->pool->lock);
    if (wanted) tn_marker_share(marker, marker->count / 2);
}

/* Marks while it may. It is called with the lock, and drops it meanwhile. */
static void mark_a_stretch(tn_workers *workers, tn_marker *marker, size_t enough,
                           uint64_t deadline_ns) {
    tn_mark_pool *pool = workers->pool;
    TN_STORE(workers->busy, workers->busy + 1);
    pthread_mutex_unlock(&pool->lock);
    while (TN_LOAD(workers->may_run) && tn_marker_step(marker) &&
           TN_LOAD(pool->marked_bytes) < enough && !tn_is_past(deadline_ns))
        share_with_the_idle(workers, marker);
    tn_marker_flush(marker);
    pthread_mutex_lock(&pool->lock);
    TN_STORE(workers->busy, workers->busy - 1);
}

static void *work(void *argument) {
    tn_worker *self = argument;
    tn_workers *workers = self->team;
    tn_mark_pool *pool = workers->pool;
    int id = tn_os_thread_id();
    pthread_mutex_lock(&pool->lock);
    while (!workers->quitting) {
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
        if (!tn_os_start_thread(&worker->thread, work, worker, "tenure-marker")) break;
        workers->started++;
    }
    heap->stats.workers = workers->started;
    return workers->started != 0;
}

void tn_workers_run(tn_workers *workers, bool helped) {
    tn_mark_pool *pool = workers->pool;
    pthread_mutex_lock(&pool->lock);
    if (!workers->may_run) {
        workers->helped = helped;
        pool->contended = workers->started + helped > 1;
        TN_STORE(workers->may_run, true);
    }
    pthread_cond_broadcast(&pool->has_work);
    pthread_mutex_unlock(&pool->lock);
}

void tn_workers_halt(tn_workers *workers) {
    tn_mark_pool *pool = workers->pool;
    pthread_mutex_lock(&pool->lock);
    TN_STORE(workers->may_run, false);
    while (workers->busy) tn_os_wait(&workers->one_rested, &pool->lock);
    pool->contended = false;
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

void tn_workers_help(tn_workers *workers, tn_marker *marker, size_t enough, uint64_t deadline_ns) {
    tn_mark_pool *pool = workers->pool;
    tn_workers_run(workers, true);
    pthread_mutex_lock(&pool->lock);
    while (TN_LOAD(pool->marked_bytes) < enough && !tn_is_past(deadline_ns)) {
        if (marker->count || pool_has_work(pool))
            mark_a_stretch(workers, marker, enough, deadline_ns);
        else if (!workers->busy)
            break;
        else
            tn_os_wait_until(&pool->has_work, &pool->lock, tn_os_now_ns() + HELPER_WAIT_NS);
    }
    pthread_mutex_unlock(&pool->lock);
    tn_workers_halt(workers);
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
}
