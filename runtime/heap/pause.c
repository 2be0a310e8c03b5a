/* Recording the events of a pause. */
#include "runtime/heap/pause.h"

tn_event *tn_pause_add_event(tn_pause *pause, tn_event event) {
    if (pause->event_count == TN_PAUSE_EVENTS) return NULL;
    pause->events[pause->event_count] = event;
    return &pause->events[pause->event_count++];
}

void tn_pause_phase(tn_pause *pause, const char *name) {
    uint64_t now = tn_os_now_ns();
    if (pause->open_phase) pause->open_phase->duration_ns = now - pause->open_phase->start_ns;
    tn_event phase = {
        .kind = TN_EVENT_PHASE, .thread_id = pause->mutator->id, .name = name, .start_ns = now};
    pause->open_phase = name ? tn_pause_add_event(pause, phase) : NULL;
}
