/* The list of the process's heaps. */
#include "runtime/heap/process.h"
#include "runtime/os/os.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static tn_heap *heaps;
static unsigned heaps_created;
static _Thread_local bool waiting;

void tn_process_lock(void) {
    __atomic_store_n(&waiting, true, __ATOMIC_RELEASE);
    pthread_mutex_lock(&lock);
    TN_STORE(waiting, false);
}
bool tn_process_lock_by(uint64_t deadline_ns) {
    __atomic_store_n(&waiting, true, __ATOMIC_RELEASE);
    bool locked;
    while (!(locked = pthread_mutex_trylock(&lock) == 0) && !tn_is_past(deadline_ns)) tn_os_yield();
    TN_STORE(waiting, false);
    return locked;
}

void tn_process_unlock(void) { pthread_mutex_unlock(&lock); }
tn_heap *tn_process_first_heap(void) { return heaps; }
bool *tn_process_waiting_flag(void) { return &waiting; }
unsigned tn_process_next_heap_number(void) { return TN_ADD(heaps_created, 1) - 1; }

void tn_process_add_heap(tn_heap *heap) {
    tn_process_lock();
    heap->next_in_process = heaps;
    heaps = heap;
    tn_process_unlock();
}

void tn_process_remove_heap(tn_heap *heap) {
    tn_process_lock();
    tn_heap **link = &heaps;
    while (*link != heap) link = &(*link)->next_in_process;
    *link = heap->next_in_process;
    tn_process_unlock();
}
