/* Writes a graph in the format of V8's heap snapshots. */
#ifndef TN_SNAPSHOT_H
#define TN_SNAPSHOT_H

#include "runtime/inspect/file_names.h"
#include "runtime/inspect/graph.h"

/* The world must be stopped. An earlier file is replaced only by a complete one. If `at_end` and
 * nothing is rooted any more, it writes all the objects that have not been freed. */
bool tn_snapshot_write(tn_heap *heap, const tn_file_name *name, bool at_end, tn_error *error);

#endif
