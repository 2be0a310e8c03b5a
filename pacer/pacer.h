/* All the policy of a heap: when to collect, how, and how far to grow. It touches no heap and reads
 * no clock. The `tn_learn_` functions fold a measurement into the pacer, and `tn_pace` is a pure
 * function of the pacer and the situation. A pause asks again whenever the situation has changed.
 */
#ifndef TN_PACER_H
#define TN_PACER_H

#include "pacer/growth.h"
#include "pacer/old.h"
#include "pacer/young.h"

/* Free memory goes back once it has been unused for this long: a first touch is dear. */
#define TN_UNUSED_NS (1000 * TN_MILLISECOND)
#define TN_KEPT_WHEN_IDLE (4 * TN_MIB)
/* What a thread that wakes may have to wait for a pause that was made while all slept. */
#define TN_QUIET_PAUSE_NS (2 * TN_MILLISECOND)

typedef struct tn_pacer {
    tn_young_pacer young;
    tn_old_pacer old;
} tn_pacer;

tn_pacer tn_pacer_start(const tn_situation *now);
tn_plan tn_pace(const tn_pacer *pacer, const tn_situation *now);

/* `before` is the situation in which `plan` was made. */
void tn_learn_from_minor(tn_pacer *pacer, const tn_situation *before, const tn_plan *plan,
                         const tn_minor_report *report);
void tn_learn_from_marking_start(tn_pacer *pacer, const tn_situation *now);
/* After a marking or a full collection. */
void tn_learn_from_major(tn_pacer *pacer, const tn_situation *now, const tn_major_report *report);

/* For a mode without generations, which will use `needed` more bytes before long. Only the sorting,
 * the deadline and the release are planned. */
tn_plan tn_pace_whole_heap(const tn_situation *now, size_t needed);

#endif
