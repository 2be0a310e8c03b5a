/* The creation and the end of a heap. */
#include "runtime/entry/lifecycle.h"
#include "runtime/entry/fork.h"
#include "runtime/entry/threads.h"
#include "runtime/heap/conservative.h"
#include "runtime/heap/external.h"
#include "runtime/heap/process.h"
#include "runtime/heap/roots.h"
#include "runtime/heap/world.h"
#include "runtime/inspect/inspection.h"
#include "runtime/memory/ledger.h"
#include "runtime/memory/reservation.h"
#include "runtime/memory/side.h"
#include "runtime/os/sanitizers.h"
#include "runtime/services/finalizers.h"
#include "runtime/services/layouts.h"
#include "runtime/services/pins.h"
#include <stdlib.h>
#include <string.h>

/* How many vacated regions stay out of use, so that a stale pointer into one is caught. */
#define STRESS_QUARANTINE 1024
#define SANITIZER_QUARANTINE 64
/* Kept out of the cap, so that a full heap can still attach a thread to run its finalizers. */
#define ROOM_FOR_LAST_RITES (8 * TN_KIB)

#define VERSION_TEXT(major, minor, patch) TN_TEXT_(major) "." TN_TEXT_(minor) "." TN_TEXT_(patch)

const char *tn_version(void) {
    return VERSION_TEXT(TN_VERSION_MAJOR, TN_VERSION_MINOR, TN_VERSION_PATCH);
}

/* The caller's struct may be from an older or a newer header. */
static bool copy_options(tn_options *copy, const tn_options *options, tn_error *error) {
    *copy = tn_default_options();
    if (!options) return true;
    if (options->size < offsetof(tn_options, settings) + sizeof options->settings)
        return tn_fail(error, "options.size is %zu; start from tn_default_options()",
                       options->size);
    for (size_t i = sizeof *copy; i < options->size; i++)
        if (((const char *)options)[i])
            return tn_fail(error, "the options use a field that Tenure %s does not have",
                           tn_version());
    memcpy(copy, options, tn_min(options->size, sizeof *copy));
    return true;
}

static bool configure(tn_heap *heap, const tn_options *options, tn_error *error) {
    heap->host = tn_host_probe(heap->hooks.system_root ? heap->hooks.system_root : "");
    if (heap->hooks.page_size) heap->host.page_size = heap->hooks.page_size;
    if (heap->hooks.address_room) heap->host.address_room = heap->hooks.address_room;
    return copy_options(&heap->options, options, error) &&
           tn_encoding_init(&heap->memory.encoding, &heap->options.values, error) &&
           tn_settings_read(&heap->settings, heap->options.settings,
                            heap->options.ignore_environment ? NULL : tn_trusted_environment(),
                            &heap->host, error);
}

static void open_memory(tn_heap *heap) {
    tn_memory *memory = &heap->memory;
    memory->page_size = heap->host.page_size;
    memory->find_base = tn_regions_find_base;
    memory->allocator = tn_allocator_open();
    memory->sanitized = tn_sanitizer_present();
    memory->protect_vacated = heap->settings.stress != 0;
    memory->quarantine_limit = memory->protect_vacated ? STRESS_QUARANTINE
                               : memory->sanitized     ? SANITIZER_QUARANTINE
                                                       : 0;
    memory->cap = heap->settings.heap_max;
    memory->charged = memory->peak = memory->side = sizeof *heap + ROOM_FOR_LAST_RITES;
    memory->mapping_faults = heap->hooks.mapping_faults;
    memory->side_faults = heap->hooks.side_faults;
    memory->idle_since_ns = heap->created_ns;
    pthread_mutex_init(&memory->lock, NULL);
}

static void dismantle(tn_heap *heap) {
    tn_memory *memory = &heap->memory;
    tn_inspection_destroy(heap);
    if (heap->state && heap->collector->destroy) heap->collector->destroy(heap);
    tn_side_free(memory, heap->state, heap->collector->state_size);
    tn_finalizers_destroy(heap);
    tn_pins_destroy(heap);
    tn_cell_pool_destroy(memory, &heap->handles);
    tn_roots_destroy(heap);
    tn_layouts_destroy(heap);
    tn_threads_destroy(heap);
    tn_memory_unreserve(memory);
    tn_allocator_close(memory->allocator);
    pthread_mutex_destroy(&memory->lock);
    free(heap);
}

static tn_heap *out_of_memory(tn_error *error) {
    tn_fail(error, "out of memory: cannot create a heap");
    tn_fail_as(error, TN_ERROR_MEMORY);
    return NULL;
}

tn_heap *tn_heap_assemble(const tn_collector *const modes[], const tn_options *options,
                          const tn_test_hooks *hooks, tn_error *error) {
    TN_UNCANCELLABLE;
    tn_heap *heap = aligned_alloc(_Alignof(tn_heap), sizeof *heap);
    if (!heap) return out_of_memory(error);
    *heap = (tn_heap){.hooks = hooks ? *hooks : (tn_test_hooks){0}, .created_ns = tn_os_now_ns()};
    if (!configure(heap, options, error) ||
        !(tn_threads_init(heap) ||
          tn_fail(error, "too many heaps: the process has no thread-specific key left"))) {
        free(heap);
        return NULL;
    }
    heap->collector = modes[heap->settings.mode];
    heap->handles = (tn_cell_pool){.cell_size = TN_WORD};
    heap->number = tn_process_next_heap_number();
    open_memory(heap);
    heap->state = tn_side_alloc(&heap->memory, heap->collector->state_size);
    if (!heap->state || !heap->collector->create(heap) || !tn_inspection_start(heap)) {
        dismantle(heap);
        return out_of_memory(error);
    }
    tn_external_renew(heap);
    tn_fork_watch();
    tn_process_add_heap(heap);
    return heap;
}

static void run_last_rites(tn_heap *heap) {
    TN_SUBTRACT(heap->memory.side, ROOM_FOR_LAST_RITES);
    tn_ledger_refund(&heap->memory, ROOM_FOR_LAST_RITES);
    tn_mutator *mutator = tn_mutator_of(tn_attach(heap));
    if (mutator) tn_world_stop(mutator);
    tn_inspection_check_at_end(heap);
    tn_inspection_finish(heap, true);
    if (!mutator) return;
    tn_world_resume(mutator);
    bool any = tn_finalizers_count(heap);
    tn_finalizers_run_all(mutator);
    tn_detach(&mutator->thread);
    if (any) tn_inspection_check_at_end(heap);
}

bool tn_heap_destroy(tn_heap *heap) {
    if (!heap) return true;
    TN_UNCANCELLABLE;
    size_t attached = tn_threads_see_off(heap);
    if (attached)
        return tn_misuse(heap, __func__,
                         "threads are still attached (%zu); each must call tn_detach first",
                         attached);
    run_last_rites(heap);
    tn_process_remove_heap(heap);
    dismantle(heap);
    return true;
}

/* Other threads may never reach a safepoint now, so this waits only so long for them. The lock is
 * held throughout, which keeps them parked. */
static void finish_at_exit(tn_heap *heap) {
    tn_world *world = &heap->world;
    tn_mutator *self = pthread_getspecific(world->current);
    if (self && tn_state_of(self) == TN_PARKED) return; /* exit was called in a pause */
    size_t own = self && tn_is_running(self);
    uint64_t deadline = tn_os_now_ns() + TN_EXIT_PATIENCE_NS;
    tn_world_lock_between_pauses(world);
    world->held_still = true;
    tn_world_poll_everyone(world);
    while (world->running > own && !tn_is_past(deadline))
        tn_world_wait_for_parking(world, TN_MILLISECOND);
    bool stopped = world->running == own;
    if (stopped) {
        if (own) tn_c_stack_capture(self->stack->c_stack);
        TN_FOR_EACH_THREAD (mutator, heap) tn_world_retire(mutator);
        tn_inspection_check_at_end(heap);
    }
    tn_inspection_finish(heap, stopped);
    tn_world_let_go(world);
}

__attribute__((destructor)) static void finish_heaps_at_exit(void) {
    TN_UNCANCELLABLE;
    /* A fork may hold the lock while it waits for one that exit holds, as it does with musl. */
    if (!tn_process_lock_by(tn_os_now_ns() + TN_EXIT_PATIENCE_NS)) return;
    for (tn_heap *heap = tn_process_first_heap(); heap; heap = heap->next_in_process)
        if (heap->settings.stats || heap->settings.verify || heap->settings.snapshot[0] ||
            heap->settings.trace[0] || heap->settings.profile[0])
            finish_at_exit(heap);
    tn_process_unlock();
}
