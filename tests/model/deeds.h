/* Notes which public functions the mutator calls, and in which stage of the collector's cycle.
 * After this header, each call of one leaves a note by itself. */
#ifndef MODEL_DEEDS_H
#define MODEL_DEEDS_H

#include "runtime/os/support.h"
#include <tenure.h>

#include "tests/model/calls.h"

/* What matters beyond the name of a function. */
#define MODEL_EACH_FEAT(X) \
    X(LAST_DETACH)         \
    X(DESTRUCTION)         \
    X(LATE_INIT)           \
    X(STORE_OVER_STALE_SLOT)

#define CALL_CONSTANT(name) CALL_##name,
#define FEAT_CONSTANT(name) name,
enum deed { MODEL_EACH_CALL(CALL_CONSTANT) MODEL_EACH_FEAT(FEAT_CONSTANT) DEED_COUNT };

/* Since the last pause. Global, because trace callbacks have no context. Atomic. */
extern bool recent_deeds[DEED_COUNT];

static inline void note(enum deed deed) {
    if (!TN_LOAD(recent_deeds[deed])) TN_STORE(recent_deeds[deed], true);
}

#endif
