/* The workers' threads and their loop. */
#include "common/workers/workers.h"

#include "runtime/os/os.h"

/* It is called with the lock, and drops it meanwhile. */
static bool run_errand(tn_workers *workers, tn_worker *self) {
    void (*errand)(void *) = workers->errand, *context = workers->errand_context;
    if (!errand || self->errands_seen == workers->errands_posted) return false;
    self->errands_seen = workers->errands_posted;
    TN_STORE(workers->on_errand, workers->on_errand + 1);
    pthread_mutex_unlock(&workers->lock);
    errand(context);
    pthread_mutex_lock(&workers->lock);
    __atomic_store_n(&workers->on_errand, workers->on_errand - 1, __ATOMIC_RELEASE);
    return true;
}

static bool take_a_turn(tn_workers *workers, size_t index) {
    for (tn_duty **duty = workers->duties; duty < workers->duties + TN_DUTY_COUNT; duty++)
        if (*duty && (*duty)->take_turn(*duty, index)) return true;
    return false;
}

static void *work(void *argument) {
    tn_worker *self = argument;
    tn_workers *workers = self->team;
    __atomic_store_n(&self->has_begun, true, __ATOMIC_RELEASE);
    pthread_mutex_lock(&workers->lock);
    while (!workers->quitting)
        if (!run_errand(workers, self) && !take_a_turn(workers, (size_t)(self - workers->members)))
            tn_os_wait_until(&workers->has_work, &workers->lock,
                             self == workers->members && workers->alarm_ns ? workers->alarm_ns
                                                                           : TN_NO_DEADLINE);
    pthread_mutex_unlock(&workers->lock);
    return NULL;
}

void tn_workers_init(tn_workers *workers, tn_heap *heap) {
    workers->heap = heap;
    tn_workers_forget_threads(workers);
}

void tn_workers_forget_threads(tn_workers *workers) {
    pthread_mutex_init(&workers->lock, NULL);
    tn_os_init_condition(&workers->has_work);
    workers->started = 0;
    workers->alarm_ns = 0;
}

void tn_workers_destroy(tn_workers *workers) {
    pthread_mutex_lock(&workers->lock);
    workers->quitting = true;
    tn_workers_wake(workers);
    pthread_mutex_unlock(&workers->lock);
    for (size_t i = 0; i < workers->started; i++) pthread_join(workers->members[i].thread, NULL);
    pthread_cond_destroy(&workers->has_work);
    pthread_mutex_destroy(&workers->lock);
}

bool tn_workers_add(tn_workers *workers) {
    tn_worker *worker = &workers->members[workers->started];
    worker->team = workers;
    worker->has_begun = false;
    if (!tn_os_start_thread(&worker->thread, work, worker, "tenure-worker")) return false;
    workers->heap->stats.workers = ++workers->started;
    return true;
}

void tn_workers_wait_for_start(tn_workers *workers) {
    for (size_t i = 0; i < workers->started; i++)
        while (!__atomic_load_n(&workers->members[i].has_begun, __ATOMIC_ACQUIRE)) tn_os_yield();
}

void tn_workers_wake(tn_workers *workers) { pthread_cond_broadcast(&workers->has_work); }

void tn_workers_post_errand(tn_workers *workers, void (*errand)(void *context), void *context) {
    pthread_mutex_lock(&workers->lock);
    TN_STORE(workers->errand, errand);
    workers->errand_context = context;
    workers->errands_posted++;
    tn_workers_wake(workers);
    pthread_mutex_unlock(&workers->lock);
}

void tn_workers_end_errand(tn_workers *workers) {
    pthread_mutex_lock(&workers->lock);
    TN_STORE(workers->errand, NULL);
    pthread_mutex_unlock(&workers->lock);
    /* They are a few instructions from done, which is far less than it takes to sleep and wake. */
    while (__atomic_load_n(&workers->on_errand, __ATOMIC_ACQUIRE)) tn_os_yield();
}

typedef struct task_list {
    void (*task)(void *context, size_t index);
    void *context;
    size_t count, taken;
} task_list;

static void do_tasks(void *context) {
    task_list *list = context;
    for (size_t index; (index = TN_ADD(list->taken, 1) - 1) < list->count;)
        list->task(list->context, index);
}

void tn_workers_for_each(tn_workers *workers, size_t count,
                         void (*task)(void *context, size_t index), void *context) {
    task_list list = {task, context, count, 0};
    bool shares = count > 1 && workers->started;
    if (shares) tn_workers_post_errand(workers, do_tasks, &list);
    do_tasks(&list);
    if (shares) tn_workers_end_errand(workers);
}
