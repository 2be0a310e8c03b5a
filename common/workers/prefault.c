/* One worker at a time faults in one tract of the regions that have been set aside. */
#include "common/workers/prefault.h"

#include "runtime/memory/regions.h"

static bool take_turn(tn_duty *duty, size_t worker) {
    tn_workers *workers = TN_CONTAINER(duty, tn_prefaulter, duty)->workers;
    (void)worker;
    if (!tn_workers_should_prefault(workers)) return false;
    TN_STORE(workers->prefault_wanted, false);
    pthread_mutex_unlock(&workers->lock);
    bool more = tn_regions_prefault_some(&workers->heap->memory);
    pthread_mutex_lock(&workers->lock);
    if (more) TN_STORE(workers->prefault_wanted, true);
    return true;
}

void tn_prefaulter_init(tn_prefaulter *prefaulter, tn_workers *workers) {
    *prefaulter = (tn_prefaulter){{take_turn}, workers};
    workers->duties[TN_DUTY_PREFAULT] = &prefaulter->duty;
}

void tn_prefault(tn_prefaulter *prefaulter, size_t bytes) {
    tn_workers *workers = prefaulter->workers;
    if (!bytes || !workers->started || !tn_regions_stock_up(&workers->heap->memory, bytes)) return;
    pthread_mutex_lock(&workers->lock);
    TN_STORE(workers->prefault_wanted, true);
    tn_workers_wake(workers);
    pthread_mutex_unlock(&workers->lock);
}

void tn_prefault_the_rest(tn_prefaulter *prefaulter) {
    prefaulter->workers->prefault_wanted = false;
    while (tn_regions_prefault_some(&prefaulter->workers->heap->memory)) continue;
}
