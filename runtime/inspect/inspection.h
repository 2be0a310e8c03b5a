/* The moments at which the diagnostic settings act: TENURE_LOG, TENURE_STATS, TENURE_TRACE,
 * TENURE_SNAPSHOT, TENURE_PROFILE, TENURE_VERIFY and TENURE_STRESS. They use plain malloc, outside
 * the cap, so that they work when the heap is full and do not change when it collects. */
#ifndef TN_INSPECTION_H
#define TN_INSPECTION_H

#include "runtime/heap/pause.h"

/* Once the collector exists. Returns false only when memory runs out. */
bool tn_inspection_start(tn_heap *heap);
/* The barrier that a new thread should use: the collector's, or the verifier's around it. */
tn_record_fn tn_inspection_barrier(tn_heap *heap);

/* The world is stopped for these five. */
void tn_inspection_before_collection(tn_pause *pause);
void tn_inspection_after_collection(tn_pause *pause);
/* The pause's events are complete. */
void tn_inspection_report_pause(const tn_pause *pause);
void tn_inspection_out_of_memory(tn_heap *heap);
/* Finds the mistakes made since the last collection. */
void tn_inspection_check_at_end(tn_heap *heap);

/* The heap's last moment: it is being destroyed, or the process is exiting. Writes the summary,
 * the snapshot and the profile, once. Objects may be read only if `world_stopped`; otherwise the
 * world's lock is held between pauses. */
void tn_inspection_finish(tn_heap *heap, bool world_stopped);
void tn_inspection_after_fork_in_child(tn_heap *heap);
/* Also after a failed or missing start. */
void tn_inspection_destroy(tn_heap *heap);

#endif
