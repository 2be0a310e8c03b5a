/* Sharing a marking between the workers and a pause. */
#include "common/marking/mark_team.h"
#include "runtime/memory/side.h"
#include <string.h>

#define HELPER_WAIT_NS 50000

/* Gives half of the stack away if some marker has nothing to do. */
static void share_with_the_idle(tn_mark_team *team, tn_marker *marker) {
    if (marker->count < 2 ||
        TN_LOAD(team->busy) >= team->workers->started + TN_LOAD(team->workers->pause_is_marking))
        return;
    tn_os_lock_briefly(team->pool->lock);
    bool wanted = !tn_pool_has_work(team->pool);
    pthread_mutex_unlock(team->pool->lock);
    if (wanted) tn_marker_share(marker, marker->count / 2);
}

/* Marks while it may. It is called with the lock, and drops it meanwhile. */
static void mark_a_stretch(tn_mark_team *team, tn_marker *marker, size_t enough,
                           uint64_t deadline_ns) {
    tn_mark_pool *pool = team->pool;
    TN_STORE(team->busy, team->busy + 1);
    pthread_mutex_unlock(pool->lock);
    while (TN_LOAD(team->may_run) && tn_marker_step(marker) &&
           TN_LOAD(pool->marked_bytes) < enough && !tn_is_past(deadline_ns) &&
           !tn_workers_are_called_away(team->workers))
        share_with_the_idle(team, marker);
    tn_marker_flush(marker);
    tn_os_lock_briefly(pool->lock);
    TN_STORE(team->busy, team->busy - 1);
}

static bool take_turn(tn_duty *duty, size_t worker) {
    tn_mark_team *team = TN_CONTAINER(duty, tn_mark_team, duty);
    tn_team_marker *self = team->members[worker];
    if (!team->may_run || !(self->marker.count || tn_pool_has_work(team->pool))) return false;
    if (!self->thread_id) self->thread_id = tn_os_thread_id();
    uint64_t start = tn_os_now_ns();
    mark_a_stretch(team, &self->marker, SIZE_MAX, TN_NO_DEADLINE);
    if (!self->stretch.duration_ns)
        self->stretch = (tn_event){.kind = TN_EVENT_WORKER,
                                   .thread_id = self->thread_id,
                                   .name = "mark",
                                   .start_ns = start};
    self->stretch.duration_ns += tn_os_now_ns() - start;
    pthread_cond_broadcast(&team->one_rested);
    return true;
}

void tn_mark_team_init(tn_mark_team *team, tn_mark_pool *pool, tn_slot_sink *sink) {
    *team =
        (tn_mark_team){.duty = {take_turn}, .workers = pool->workers, .pool = pool, .sink = sink};
    team->workers->duties[TN_DUTY_MARK] = &team->duty;
    tn_os_init_condition(&team->one_rested);
}

void tn_mark_team_destroy(tn_mark_team *team) {
    for (size_t i = 0; i < team->count; i++)
        tn_side_free(&team->pool->heap->memory, team->members[i], sizeof(tn_team_marker));
    pthread_cond_destroy(&team->one_rested);
}

void tn_mark_team_forget_threads(tn_mark_team *team) {
    tn_workers_forget_threads(team->workers);
    tn_os_init_condition(&team->one_rested);
    for (size_t i = 0; i < team->count; i++) team->members[i]->thread_id = 0;
}

static bool add_member(tn_mark_team *team) {
    tn_team_marker *member = tn_side_alloc(&team->pool->heap->memory, sizeof *member);
    if (!member) return false;
    tn_marker_init(&member->marker, team->pool, team->sink);
    team->members[team->count++] = member;
    return true;
}

bool tn_mark_team_start(tn_mark_team *team) {
    tn_workers *workers = team->workers;
    while (workers->started < (size_t)workers->heap->settings.workers &&
           (workers->started < team->count || add_member(team))) {
        /* One that started before may be marking without atomics. */
        tn_mark_team_halt(team);
        if (!tn_workers_add(workers)) break;
    }
    return workers->started != 0;
}

void tn_mark_team_run(tn_mark_team *team, bool helped) {
    tn_mark_pool *pool = team->pool;
    tn_os_lock_briefly(pool->lock);
    if (!team->may_run) {
        TN_STORE(team->workers->pause_is_marking, helped);
        pool->contended = team->workers->started + helped > 1;
        TN_STORE(team->may_run, true);
    }
    tn_workers_wake(team->workers);
    pthread_mutex_unlock(pool->lock);
}

static bool any_is_busy(const void *team) {
    return TN_LOAD(((const tn_mark_team *)team)->busy) != 0;
}

void tn_mark_team_halt(tn_mark_team *team) {
    tn_mark_pool *pool = team->pool;
    tn_os_lock_briefly(pool->lock);
    TN_STORE(team->may_run, false);
    tn_os_spin_while(any_is_busy, team, pool->lock);
    while (team->busy) tn_os_wait(&team->one_rested, pool->lock);
    pool->contended = false;
    TN_STORE(team->workers->pause_is_marking, false);
    pthread_mutex_unlock(pool->lock);
}

static bool out_of_work_locked(const tn_mark_team *team) {
    if (team->busy || team->pool->grey.packets || team->pool->handles) return false;
    for (size_t i = 0; i < team->workers->started; i++)
        if (team->members[i]->marker.count) return false;
    return true;
}

bool tn_mark_team_out_of_work(tn_mark_team *team) {
    tn_os_lock_briefly(team->pool->lock);
    bool out = out_of_work_locked(team);
    pthread_mutex_unlock(team->pool->lock);
    return out;
}

/* It is called with the lock, and drops it meanwhile. */
static void wait_for_a_share(tn_mark_pool *pool, uint64_t deadline_ns) {
    if (deadline_ns == TN_NO_DEADLINE) {
        tn_os_wait_until(&pool->workers->has_work, pool->lock, tn_os_now_ns() + HELPER_WAIT_NS);
        return;
    }
    /* A processor that goes to sleep may not be back by the deadline. */
    pthread_mutex_unlock(pool->lock);
    for (uint64_t end = tn_os_now_ns() + HELPER_WAIT_NS / 4; !tn_is_past(end);) continue;
    tn_os_lock_briefly(pool->lock);
}

/* They must be running, and contended. Returns false if all are out of work. */
static bool mark_beside(tn_mark_team *team, tn_marker *marker, size_t enough,
                        uint64_t deadline_ns) {
    tn_mark_pool *pool = team->pool;
    bool work_left = true;
    tn_os_lock_briefly(pool->lock);
    TN_STORE(team->workers->pause_is_marking, true);
    do {
        if (marker->count || tn_pool_has_work(pool))
            mark_a_stretch(team, marker, enough, deadline_ns);
        else if (!team->busy)
            work_left = false;
        else
            wait_for_a_share(pool, deadline_ns);
    } while (work_left && TN_LOAD(pool->marked_bytes) < enough && !tn_is_past(deadline_ns));
    TN_STORE(team->workers->pause_is_marking, false);
    pthread_mutex_unlock(pool->lock);
    return work_left;
}

void tn_mark_team_help(tn_mark_team *team, tn_marker *marker, size_t enough, uint64_t deadline_ns) {
    tn_mark_team_run(team, true);
    mark_beside(team, marker, enough, deadline_ns);
    tn_mark_team_halt(team);
}

bool tn_mark_team_join(tn_mark_team *team, tn_marker *marker, size_t enough, uint64_t deadline_ns) {
    if (!team->may_run || tn_mark_team_out_of_work(team)) return false;
    if (!team->pool->contended) {
        tn_mark_team_halt(team);
        tn_mark_team_run(team, true);
    }
    return mark_beside(team, marker, enough, deadline_ns);
}

bool tn_mark_team_give_stack(tn_mark_team *team, tn_marker *marker) {
    for (size_t i = 0; i < team->count; i++) {
        tn_marker *other = &team->members[i]->marker;
        if (!other->count) continue;
        memcpy(marker->stack, other->stack, other->count * TN_WORD);
        marker->count = other->count;
        other->count = 0;
        return true;
    }
    return false;
}

void tn_mark_team_report(tn_mark_team *team, tn_pause *pause) {
    if (!team->count) return;
    tn_os_lock_briefly(team->pool->lock);
    for (size_t i = 0; i < team->count; i++) {
        tn_event *stretch = &team->members[i]->stretch;
        if (stretch->duration_ns) tn_pause_add_event(pause, *stretch);
        pause->heap->stats.worker_ns += stretch->duration_ns;
        stretch->duration_ns = 0;
    }
    pthread_mutex_unlock(team->pool->lock);
}
