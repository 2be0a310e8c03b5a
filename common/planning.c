/* Measuring a heap, and returning its spare memory. */
#include "common/planning.h"

#include "runtime/memory/occupancy.h"
#include "runtime/memory/side.h"

tn_situation tn_measure(const tn_pause *pause) {
    tn_heap *heap = pause->heap;
    return (tn_situation){
        .settings = &heap->settings,
        .goal = pause->goal,
        .now_ns = tn_os_now_ns(),
        .began_ns = pause->began_ns,
        .offered_ns = pause->offered_ns,
        .running_ns =
            tn_excess(pause->summary.start_ns, heap->created_ns + heap->stats.pause_total_ns),
        .worker_ns = heap->stats.worker_ns,
        .allocated = heap->stats.allocated_bytes,
        .trimmed_ns = heap->memory.idle_since_ns,
        .threads = heap->world.awake_count,
        .cores = heap->host.cores,
        .request = pause->request ? pause->request->size : 0,
        .uses_scopes = TN_LOAD(heap->world.has_had_scopes),
        .cap = heap->memory.cap,
        .used = tn_regions_used(&heap->memory),
        .room = tn_regions_room(&heap->memory),
        .dirty = tn_regions_dirty(&heap->memory),
    };
}

tn_plan tn_plan_whole_heap(const tn_pause *pause, size_t needed) {
    tn_situation now = tn_measure(pause);
    return tn_steered(pause->heap, &now, tn_pace_whole_heap(&now, needed));
}

void tn_release_memory(tn_pause *pause, const tn_plan *plan) {
    tn_memory *memory = &pause->heap->memory;
    if (plan->release == TN_RELEASE_NOTHING) return;
    tn_pause_phase(pause, "release");
    if (plan->release == TN_RELEASE_NOW) {
        tn_regions_trim(memory, plan->kept_free, plan->deadline_ns);
        tn_spare_pages_trim(memory, tn_min(plan->kept_free, tn_regions_room(memory)),
                            plan->deadline_ns);
    } else {
        tn_regions_trim_idle(memory, plan->kept_free, plan->deadline_ns);
    }
    if (!tn_is_past(plan->deadline_ns)) tn_side_trim(memory);
}
