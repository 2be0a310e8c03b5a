/* Sliding compaction of the whole heap, in place and in one pause. It needs no memory. */
#ifndef TN_COMPACTION_H
#define TN_COMPACTION_H

#include "common/marking/sweep.h"

typedef enum tn_compaction {
    TN_SPARE_SHARED,   /* leaves inherited regions alone, unless they are nearly empty */
    TN_CLOSE_GAPS,     /* leaves only dense ones alone */
    TN_MOVE_EVERYTHING /* to fresh regions */
} tn_compaction;

/* Follows a complete marking of every region. Every survivor ends up watched. */
tn_census tn_compact(tn_heap *heap, tn_compaction extent);

#endif
