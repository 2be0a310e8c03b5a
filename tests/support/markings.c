/* See markings.h. */
#include "tests/support/markings.h"

#define MOST_PAUSES 10000

static bool marking;

static void follow_marking(const tn_event *event, void *data) {
    (void)data;
    if (strcmp(event->name, "start marking") == 0) marking = true;
    if (strcmp(event->name, "finish marking") == 0 || strcmp(event->name, "full") == 0)
        marking = false;
}

tn_thread *open_sliced_heap(fixture *f, uint64_t seed, const char *settings) {
    seed_schedule(&f->hooks, seed);
    f->options.on_event = follow_marking;
    tn_thread *t = open_heap(f, settings);
    marking = false;
    return t;
}

bool is_marking(void) { return marking; }

static void collect_until_marking_is(fixture *f, bool wanted) {
    for (int pauses = 0; marking != wanted; pauses++)
        REQUIRE(pauses < MOST_PAUSES && tn_collect(f->t, TN_MINOR));
}

void begin_marking(fixture *f) { collect_until_marking_is(f, mode_is(f, GENERATIONAL)); }
void finish_marking(fixture *f) { collect_until_marking_is(f, false); }
