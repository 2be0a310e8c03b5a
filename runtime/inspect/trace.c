/* Each pause is one write, which starts over the closing brackets and ends with new ones. */
#include "runtime/inspect/trace.h"
#include "runtime/os/files.h"
#include "runtime/os/os.h"
#include <errno.h>

static const char closing[] = "\n]}\n";
#define CLOSING_SIZE (sizeof closing - 1)

static void close_file(tn_trace *trace) {
    if (trace->file != TN_NO_FILE) (void)tn_file_close(trace->file);
    trace->file = TN_NO_FILE;
    trace->length = 0;
    tn_array_free(&trace->text.bytes);
    tn_hash_map_free(&trace->named_threads);
}

/* Goes back to the last whole pause, whose brackets fit even on a full disk. */
static void give_up(tn_trace *trace) {
    tn_say("cannot write TENURE_TRACE=%s: %s; going on without it", trace->name.pattern,
           strerror(errno));
    if (trace->length && tn_file_seek(trace->file, trace->length) &&
        tn_file_write(trace->file, closing, CLOSING_SIZE))
        (void)tn_file_truncate(trace->file, trace->length + CLOSING_SIZE);
    close_file(trace);
    trace->ended = true;
}

static void commit(tn_trace *trace) {
    size_t added = trace->text.bytes.count;
    if (trace->seekable) tn_text_add(&trace->text, closing, CLOSING_SIZE);
    if ((!trace->seekable || tn_file_seek(trace->file, trace->length)) &&
        tn_text_flush(&trace->text, trace->file))
        trace->length += added;
    else
        give_up(trace);
}

static void open_file(tn_trace *trace) {
    char path[PATH_MAX];
    if (tn_file_name_expand(&trace->name, path)) trace->file = tn_file_create(path);
    if (trace->file == TN_NO_FILE) {
        give_up(trace);
        return;
    }
    trace->seekable = tn_file_seek(trace->file, 0);
    int process = tn_os_process_id();
    tn_text_format(&trace->text,
                   "{\"displayTimeUnit\":\"ms\",\"traceEvents\":[\n"
                   "{\"ph\":\"M\",\"cat\":\"__metadata\",\"name\":\"process_name\",\"pid\":%d,"
                   "\"tid\":%d,\"ts\":0,\"args\":{\"name\":\"Tenure heap %u\"}}",
                   process, process, trace->name.heap_number);
    commit(trace);
}

typedef struct event_writer {
    tn_trace *trace;
    int process;
} event_writer;

/* Leaves the event's object open for more members. */
static void begin_event(const event_writer *out, char phase, const char *category, const char *name,
                        int thread, uint64_t time_ns) {
    tn_text *text = &out->trace->text;
    tn_text_format(text, ",\n{\"ph\":\"%c\",\"cat\":\"%s\",\"name\":", phase, category);
    tn_text_json_string(text, name ? name : category);
    tn_text_format(text, ",\"pid\":%d,\"tid\":%d,\"ts\":%s", out->process, thread,
                   tn_thousandths_phrase(time_ns).text);
}

static void name_thread(const event_writer *out, const tn_event *event, const tn_pause *pause) {
    size_t *named = tn_hash_map_add(&out->trace->named_threads, (uintptr_t)event->thread_id + 1);
    if (!named || *named != TN_ABSENT) return;
    *named = true;
    char name[16] = "tenure worker";
    if (event->thread_id == pause->summary.thread_id)
        tn_os_thread_name(pause->mutator->os_thread, name);
    begin_event(out, 'M', "__metadata", "thread_name", event->thread_id, 0);
    tn_text_format(&out->trace->text, ",\"args\":{\"name\":");
    tn_text_json_string(&out->trace->text, *name ? name : "mutator");
    tn_text_format(&out->trace->text, "}}");
}

static void add_slice(const event_writer *out, const tn_event *event, const tn_pause *pause) {
    static const char *const categories[] = {
        [TN_EVENT_PAUSE] = "pause", [TN_EVENT_PHASE] = "phase", [TN_EVENT_WORKER] = "worker"};
    tn_text *text = &out->trace->text;
    name_thread(out, event, pause);
    begin_event(out, 'X', categories[event->kind], event->name, event->thread_id, event->start_ns);
    tn_text_format(text, ",\"dur\":%s,\"args\":{", tn_thousandths_phrase(event->duration_ns).text);
    if (event->kind == TN_EVENT_PAUSE) {
        tn_text_format(text, "\"cause\":");
        tn_text_json_string(text, event->cause ? event->cause : "");
        tn_text_format(text,
                       ",\"used_before\":%zu,\"used_after\":%zu,\"heap_bytes\":%zu,"
                       "\"young_bytes\":%zu,\"survived_bytes\":%zu,\"promoted_bytes\":%zu",
                       event->used_before, event->used_after, event->heap_bytes, event->young_bytes,
                       event->survived_bytes, event->promoted_bytes);
    }
    tn_text_format(text, "}}");
}

static void add_counter(const event_writer *out, const char *name, uint64_t time_ns, size_t bytes) {
    begin_event(out, 'C', "counter", name, out->process, time_ns);
    tn_text_format(&out->trace->text, ",\"args\":{\"bytes\":%zu}}", bytes);
}

void tn_trace_pause(tn_trace *trace, const tn_pause *pause) {
    if (!trace->ended && trace->file == TN_NO_FILE) open_file(trace);
    if (trace->ended) return;
    event_writer out = {trace, tn_os_process_id()};
    const tn_event *summary = &pause->summary;
    uint64_t end_ns = summary->start_ns + summary->duration_ns;
    add_slice(&out, summary, pause);
    for (size_t i = 0; i < pause->event_count; i++) add_slice(&out, &pause->events[i], pause);
    add_counter(&out, "used", summary->start_ns, summary->used_before);
    add_counter(&out, "used", end_ns, summary->used_after);
    add_counter(&out, "heap", end_ns, summary->heap_bytes);
    add_counter(&out, "survived", end_ns, summary->survived_bytes);
    add_counter(&out, "promoted", end_ns, summary->promoted_bytes);
    commit(trace);
}

void tn_trace_start(tn_trace *trace, const tn_heap *heap) {
    *trace = (tn_trace){.file = TN_NO_FILE, .ended = !*heap->settings.trace};
    if (trace->ended) return;
    trace->name = tn_file_name_claim(heap->settings.trace, heap->number);
    open_file(trace);
}

void tn_trace_after_fork_in_child(tn_trace *trace) { close_file(trace); }

void tn_trace_end(tn_trace *trace) {
    if (trace->file != TN_NO_FILE && !trace->seekable)
        (void)tn_file_write(trace->file, closing, CLOSING_SIZE);
    close_file(trace);
    trace->ended = true;
}
