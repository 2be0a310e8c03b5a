/* Sliding compaction of the whole heap, in place and in one pause. It needs no memory. */
#ifndef TN_COMPACTION_H
#define TN_COMPACTION_H

#include "common/marking/sweep.h"
#include "common/workers/workers.h"

/* Follows a complete marking of every region. Every survivor ends up watched. Dense regions stay as
 * they are, and so do inherited ones that are not nearly empty. The others slide within shares of
 * at least `regions_per_share`, one for each thread. If that is 0, everything goes to fresh regions
 * instead. */
tn_census tn_compact(tn_workers *workers, size_t regions_per_share);

#endif
