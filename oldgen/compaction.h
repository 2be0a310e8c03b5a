/* Sliding compaction of the whole heap, in place and in one pause. It needs no memory. */
#ifndef TN_COMPACTION_H
#define TN_COMPACTION_H

#include "common/marking/sweep.h"
#include "common/spaces/cells.h"

/* Follows a complete marking of every region. Every
 * survivor ends up watched. Regions of cells go to `cells`. With `move_everything`, objects go to
 * fresh regions instead, dense ones too. */
tn_census tn_compact(tn_heap *heap, tn_cell_space *cells, bool move_everything);

#endif
