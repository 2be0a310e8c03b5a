/* Lists a heap's objects without trusting their headers. */
#ifndef TN_HEADERS_H
#define TN_HEADERS_H

#include "runtime/inspect/graph.h"

/* Lists every object in `graph`. Returns false at an overwritten header, with the fault in `error`,
 * or with `graph->failed` set. `sound_layouts` remembers the layouts that have been examined. */
bool tn_list_checked_objects(tn_graph *graph, tn_hash_map *sound_layouts, tn_error *error);

/* Describes the damaged header of `object`, and blames the listed object before it. */
bool tn_fail_at_header(const tn_graph *graph, const void *object, tn_error *error);

#endif
