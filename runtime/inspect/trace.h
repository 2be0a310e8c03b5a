/* TENURE_TRACE: pauses as Chrome trace events. The file is whole JSON after every pause. */
#ifndef TN_TRACE_H
#define TN_TRACE_H

#include "runtime/heap/pause.h"
#include "runtime/inspect/file_names.h"
#include "runtime/inspect/text.h"

typedef struct tn_trace {
    tn_file_name name;
    int file;
    bool seekable;
    bool ended;    /* for good, after a failure or at the heap's end */
    size_t length; /* of the file, without the brackets that close it */
    tn_text text;
    tn_hash_map named_threads;
} tn_trace;

/* A file that cannot be written draws one message and ends the trace. */
void tn_trace_start(tn_trace *trace, const tn_heap *heap);
void tn_trace_pause(tn_trace *trace, const tn_pause *pause);
/* Leaves the parent's file alone. The child's own appears at its first pause. */
void tn_trace_after_fork_in_child(tn_trace *trace);
void tn_trace_end(tn_trace *trace);

#endif
