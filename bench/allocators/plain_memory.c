/* Set-up for the managers that need nothing from a thread. */
#include "allocator.h"

struct mutator {
    char unused;
};

bool allocator_start(const allocator_options *options) {
    (void)options;
    START_ALLOCATOR();
    return true;
}

bool allocator_stop(void) { return true; }

mutator *mutator_attach(void) {
    static mutator shared;
    return &shared;
}

void mutator_detach(mutator *m) { (void)m; }
void mutator_wait_begin(mutator *m) { (void)m; }
void mutator_wait_end(mutator *m) { (void)m; }
