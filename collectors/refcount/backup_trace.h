/* The backup trace: finds what counts cannot, which is cycles, objects whose count has stuck, and
 * those that only weak references and finalizers still hold. */
#ifndef TN_BACKUP_TRACE_H
#define TN_BACKUP_TRACE_H

#include "collectors/refcount/counts.h"

/* Follows a reconciliation, and needs another after it. It always clears weak references and queues
 * finalizers, but frees the unreachable only if `collect_cycles`. Returns the reachable bytes. */
size_t tn_backup_trace(tn_refcount *counts, tn_pause *pause, bool collect_cycles);

#endif
