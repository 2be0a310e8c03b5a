/* A snapshot is JSON with flat arrays of numbers. Each node says how many of the edges are its own,
 * and an edge gives its target as an offset into the array of nodes.
 *
 * Node 0 is the root, with an edge to one node for each kind of root. Those are typed as objects,
 * since DevTools gives distances only below such nodes. The graph's nodes follow, so a node's
 * number is one more than the `from` of its edges. */
#include "runtime/inspect/snapshot.h"
#include "runtime/inspect/names.h"
#include "runtime/inspect/text.h"
#include "runtime/os/files.h"
#include "runtime/services/weak.h"
#include <errno.h>

#define NODE_FIELDS 7
#define FLUSH_SIZE (64 * TN_KIB)

enum { NODE_OBJECT = 3, NODE_SYNTHETIC = 9 };
enum { EDGE_ELEMENT = 1, EDGE_PROPERTY = 2, EDGE_WEAK = 6 };

static const char meta[] =
    "{\"node_fields\":[\"type\",\"name\",\"id\",\"self_size\",\"edge_count\",\"trace_node_id\","
    "\"detachedness\"],"
    "\"node_types\":[[\"hidden\",\"array\",\"string\",\"object\",\"code\",\"closure\",\"regexp\","
    "\"number\",\"native\",\"synthetic\",\"concatenated string\",\"sliced string\",\"symbol\","
    "\"bigint\",\"object shape\"],\"string\",\"number\",\"number\",\"number\",\"number\","
    "\"number\"],"
    "\"edge_fields\":[\"type\",\"name_or_index\",\"to_node\"],"
    "\"edge_types\":[[\"context\",\"element\",\"property\",\"internal\",\"hidden\",\"shortcut\","
    "\"weak\"],\"string_or_number\",\"node\"],"
    "\"trace_function_info_fields\":[\"function_id\",\"name\",\"script_name\",\"script_id\","
    "\"line\",\"column\"],"
    "\"trace_node_fields\":[\"id\",\"function_info_index\",\"count\",\"size\",\"children\"],"
    "\"sample_fields\":[\"timestamp_us\",\"last_assigned_id\"],"
    "\"location_fields\":[\"object_index\",\"script_id\",\"line\",\"column\"]}";

typedef struct writer {
    const tn_graph *graph;
    int file;
    int failure; /* the first errno */
    tn_text text;
    const char *separator;

    tn_text strings;            /* each with its terminator */
    tn_array string_starts;     /* size_t */
    tn_hash_map string_numbers; /* from a hash; a collision tries the next one */

    bool counting; /* edges are only counted */
    size_t edges;
    void *holder;
    size_t slots_seen; /* of the holder */
} writer;

static void flush(writer *out, size_t threshold) {
    if (out->text.bytes.count < threshold) return;
    if (!out->failure && !tn_text_flush(&out->text, out->file)) out->failure = errno;
    out->text.bytes.count = 0;
}

static const char *string_at(const writer *out, size_t number) {
    return TN_ITEMS(out->strings.bytes, char) + TN_ITEMS(out->string_starts, size_t)[number];
}

static size_t intern(writer *out, const char *string) {
    tn_span span = tn_span_of(string);
    for (uintptr_t key = tn_span_hash(span); !out->strings.failed; key += 2) {
        size_t *number = tn_hash_map_add(&out->string_numbers, key | 1);
        if (number && *number != TN_ABSENT) {
            if (!strcmp(string_at(out, *number), string)) return *number;
            continue;
        }
        size_t *start = number ? TN_APPEND(&out->string_starts, size_t) : NULL;
        if (!start) break;
        *start = out->strings.bytes.count;
        tn_text_add(&out->strings, string, span.size + 1);
        return *number = out->string_starts.count - 1;
    }
    out->strings.failed = true;
    return 0;
}

static void begin_array(writer *out, const char *before) {
    tn_text_format(&out->text, "%s[", before);
    out->separator = "";
}

static void begin_item(writer *out) {
    flush(out, FLUSH_SIZE);
    tn_text_add(&out->text, out->separator, strlen(out->separator));
    out->separator = "\n,";
}

/* `name` is NULL for an element. `target` is a node's number. */
static void add_edge(writer *out, int type, const char *name, size_t index, size_t target) {
    out->edges++;
    if (out->counting) return;
    begin_item(out);
    tn_text_format(&out->text, "%d,%zu,%zu", type, name ? intern(out, name) : index,
                   target * NODE_FIELDS);
}

static size_t number_of(const writer *out, const void *object) {
    size_t position = tn_graph_position(out->graph, object);
    return position == TN_ABSENT ? 0 : 1 + TN_ROOT_KINDS + position;
}

static void add_slot_edge(void *context, tn_word *slot, unsigned kind) {
    writer *out = context;
    const tn_layout *layout = tn_layout_of(out->holder);
    size_t ordinal = out->slots_seen++, offset = (uintptr_t)slot - (uintptr_t)out->holder;
    size_t target = number_of(out, tn_referent(&out->graph->heap->memory, *slot, kind));
    if (!target) return;
    if (!out->counting && !tn_graph_slot_holds(out->graph, slot, kind)) {
        tn_phrase name =
            layout->trace ? tn_phrase_of("[%zu]", ordinal) : tn_offset_phrase(layout, offset);
        add_edge(out, EDGE_WEAK, name.text, 0, target);
    } else if (out->counting || layout->trace) {
        add_edge(out, EDGE_ELEMENT, NULL, ordinal, target);
    } else if (offset >= layout->size && (layout->flags & TN_LAYOUT_TAIL) == TN_TAIL_REFS) {
        add_edge(out, EDGE_ELEMENT, NULL, (offset - layout->size) / TN_WORD, target);
    } else {
        add_edge(out, EDGE_PROPERTY, tn_offset_phrase(layout, offset).text, 0, target);
    }
}

static void *object_numbered(const writer *out, size_t number) {
    return tn_graph_node(out->graph, number - 1 - TN_ROOT_KINDS)->object;
}

/* Returns how many the node has. */
static size_t add_edges_of(writer *out, size_t number) {
    size_t before = out->edges;
    if (number == 0) {
        for (size_t kind = 0; kind < TN_ROOT_KINDS; kind++)
            add_edge(out, EDGE_ELEMENT, NULL, kind, 1 + kind);
    } else if (number <= TN_ROOT_KINDS) {
        const tn_edge *roots = out->graph->roots.items;
        for (size_t i = 0; i < out->graph->roots.count; i++)
            if (roots[i].from == number - 1)
                add_edge(out, EDGE_ELEMENT, NULL, out->edges - before,
                         number_of(out, roots[i].object));
    } else {
        out->holder = object_numbered(out, number);
        out->slots_seen = 0;
        tn_graph_each_slot(out->holder, add_slot_edge, out);
    }
    return out->edges - before;
}

static void add_node(writer *out, size_t number) {
    size_t name, size = 0;
    if (number > TN_ROOT_KINDS) {
        void *object = object_numbered(out, number);
        name = intern(out, tn_type_name(tn_layout_of(object)));
        size = tn_object_size(object);
    } else {
        name = intern(out, number ? tn_phrase_of("(%s)", tn_root_names[number - 1]).text : "");
    }
    begin_item(out);
    /* V8 gives odd ids to the objects of its heap. */
    tn_text_format(&out->text, "%d,%zu,%zu,%zu,%zu,0,0", number ? NODE_OBJECT : NODE_SYNTHETIC,
                   name, 2 * number + 1, size, add_edges_of(out, number));
}

/* Readers stream the file, and expect its parts in this order. */
static void write_parts(writer *out) {
    size_t nodes = 1 + TN_ROOT_KINDS + out->graph->nodes.count;
    out->counting = true;
    for (size_t number = 0; number < nodes; number++) add_edges_of(out, number);
    tn_text_format(&out->text,
                   "{\"snapshot\":{\"meta\":%s,\"node_count\":%zu,\"edge_count\":%zu,"
                   "\"trace_function_count\":0},\n",
                   meta, nodes, out->edges);
    begin_array(out, "\"nodes\":");
    for (size_t number = 0; number < nodes && !out->failure; number++) add_node(out, number);
    out->counting = false;
    begin_array(out, "],\n\"edges\":");
    for (size_t number = 0; number < nodes && !out->failure; number++) add_edges_of(out, number);
    begin_array(out, "],\n\"trace_function_infos\":[],\n\"trace_tree\":[],\n\"samples\":[],\n"
                     "\"locations\":[],\n\"strings\":");
    for (size_t i = 0; i < out->string_starts.count && !out->strings.failed; i++) {
        begin_item(out);
        tn_text_json_string(&out->text, string_at(out, i));
    }
    tn_text_format(&out->text, "]}\n");
    out->text.failed |= out->strings.failed;
    flush(out, 0);
}

/* These return 0 or an errno. */
static int write_and_close(const tn_graph *graph, int file) {
    if (file == TN_NO_FILE) return errno;
    writer out = {.graph = graph, .file = file};
    write_parts(&out);
    if (!tn_file_close(file) && !out.failure) out.failure = errno;
    tn_array_free(&out.text.bytes);
    tn_array_free(&out.strings.bytes);
    tn_array_free(&out.string_starts);
    tn_hash_map_free(&out.string_numbers);
    return out.failure;
}

static int write_file(const tn_graph *graph, const char *path) {
    char draft[PATH_MAX];
    int file = tn_file_create_draft(path, draft);
    if (file == TN_NO_FILE) return write_and_close(graph, tn_file_create(path));
    int failure = write_and_close(graph, file);
    return tn_file_settle_draft(draft, path, !failure) || failure ? failure : errno;
}

static bool find_objects(tn_graph *graph, bool at_end) {
    /* By then, a root that was never removed may hold anything. */
    graph->listed = at_end;
    if (at_end) graph->heap->collector->each_object(graph->heap, tn_graph_list, graph);
    return tn_graph_search(graph) &&
           (!at_end || graph->nodes.count || tn_graph_adopt_unrooted(graph));
}

bool tn_snapshot_write(tn_heap *heap, const tn_file_name *name, bool at_end, tn_error *error) {
    char path[PATH_MAX];
    if (!tn_file_name_expand(name, path))
        return tn_fail(error, "cannot write a snapshot: %s", strerror(errno)) ||
               tn_fail_as(error, TN_ERROR_FILE);
    tn_graph graph = {.heap = heap};
    int failure = find_objects(&graph, at_end) ? write_file(&graph, path) : ENOMEM;
    tn_graph_free(&graph);
    return !failure ||
           tn_fail(error, "cannot write a snapshot to %.400s: %s", path, strerror(failure)) ||
           tn_fail_as(error, failure == ENOMEM ? TN_ERROR_MEMORY : TN_ERROR_FILE);
}
