/* What the diagnostic settings keep for one heap. A heap with none of them on has no such state. */
#ifndef TN_INSPECTION_STATE_H
#define TN_INSPECTION_STATE_H

#include "runtime/inspect/samples.h"
#include "runtime/inspect/summary.h"
#include "runtime/inspect/trace.h"
#include "runtime/inspect/verifier.h"

typedef struct tn_inspection {
    tn_verifier verifier;
    tn_trace trace;
    tn_history history;
    tn_samples samples; /* in use if the heap has a tracker */
    tn_file_name snapshot_name, profile_name;
    bool snapshot_taken;
    bool warned_unchecked;
    bool finished;
} tn_inspection;

#endif
