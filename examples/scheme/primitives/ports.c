/* Ports. A port is a small heap object that owns a `stream` outside the heap, with a FILE in it.
 * A finalizer closes the stream of a port that the program has dropped. Finalizers run when a port
 * is opened, since that is when descriptors and buffers are wanted, and at exit. */
#include "ports.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef struct stream {
    input source; /* its `file` serves output too, and is NULL once closed */
    unsigned traits;
    char *memory; /* a file's name, or the contents of a port in memory */
    size_t size;
    size_t declared; /* bytes that Tenure has been told of */
} stream;

typedef struct port {
    stream *stream;
} port;
TN_LAYOUT(static, port_layout, (void *)TYPE_PORT, TN_FIXED(port));

/* Memory that a dead port holds brings the collection that frees it closer. */
static void declare_memory(stream *owner, size_t size) {
    tn_external_memory(mutator, (ptrdiff_t)(size - owner->declared));
    owner->declared = size;
}

static bool close_stream(stream *closing) {
    FILE *file = closing->source.file;
    closing->source.file = NULL;
    if (!file || (closing->traits & STANDARD && closing->traits & READS)) return true;
    return (closing->traits & STANDARD ? fflush(file) : fclose(file)) == 0;
}

static void finalize_port(tn_thread *t, void *object, void *data) {
    (void)object;
    stream *dead = data;
    if (!close_stream(dead) && !(dead->traits & STANDARD))
        fprintf(stderr, "error: cannot write %s: %s\n", dead->source.name, strerror(errno));
    tn_external_memory(t, -(ptrdiff_t)dead->declared);
    free(dead->memory);
    free(dead);
}

/* A port with no file yet. From here on the finalizer frees whatever is put in its stream. */
static port *make_port(unsigned traits, const char *name) {
    tn_run_finalizers(mutator);
    port *made = allocated(tn_new(mutator, &port_layout));
    made->stream = allocated(malloc(sizeof(stream)));
    *made->stream = (stream){input_from(NULL, name), .traits = traits};
    if (!tn_finalizer_set(mutator, made, finalize_port, made->stream)) {
        free(made->stream);
        fail_out_of_memory();
    }
    declare_memory(made->stream, BUFSIZ);
    return made;
}

static void keep_copy(stream *owner, const void *bytes, size_t size) {
    owner->memory = allocated(calloc(size + 1, 1));
    owner->size = size;
    memcpy(owner->memory, bytes, size);
    declare_memory(owner, BUFSIZ + size);
}

static value open_file(const value *path, unsigned traits) {
    port *made = make_port(traits, NULL);
    stream *opened = made->stream;
    const char *name = text_argument(*path), *mode = traits & READS ? "re" : "we";
    keep_copy(opened, name, strlen(name));
    opened->source.name = name = opened->memory;
    opened->source.file = fopen(name, mode);
    if (!opened->source.file && (errno == EMFILE || errno == ENFILE)) {
        TN_ROOTS(mutator, made);
        tn_collect(mutator, TN_FULL); /* dropped ports may hold the descriptors */
        tn_run_finalizers(mutator);
        opened->source.file = fopen(name, mode);
    }
    if (!opened->source.file) fail_as(FAILURE_FILE, *path, "%s: %s:", machine.who, strerror(errno));
    return (value)made;
}

static value read_from_memory(port *made, const void *bytes, size_t size) {
    keep_copy(made->stream, bytes, size);
    made->stream->source.at_start = false;
    made->stream->source.file = allocated(fmemopen(made->stream->memory, size, "r"));
    return (value)made;
}

static value write_to_memory(unsigned traits) {
    port *made = make_port(WRITES | IN_MEMORY | traits, "a port in memory");
    stream *opened = made->stream;
    opened->source.file = allocated(open_memstream(&opened->memory, &opened->size));
    return (value)made;
}

#define FILE_OPENER(id, name, traits) \
    PRIMITIVE(id, name, 1, 1, ALLOCATES) { return open_file(&args[0], traits); }
FILE_OPENER(open_input_file, "open-input-file", READS | TEXTUAL)
FILE_OPENER(open_output_file, "open-output-file", WRITES | TEXTUAL)
FILE_OPENER(open_binary_input_file, "open-binary-input-file", READS | BINARY)
FILE_OPENER(open_binary_output_file, "open-binary-output-file", WRITES | BINARY)

PRIMITIVE(open_input_string, "open-input-string", 1, 1, ALLOCATES) {
    size_t length = checked_length(args[0], TYPE_STRING, machine.who);
    const text_buffer *text = string_to_text(args[0], 0, length);
    port *made = make_port(READS | TEXTUAL | IN_MEMORY, "string");
    return read_from_memory(made, text->bytes, text->size);
}

PRIMITIVE(open_input_bytevector, "open-input-bytevector", 1, 1, ALLOCATES) {
    size_t size = checked_length(args[0], TYPE_BYTEVECTOR, machine.who);
    port *made = make_port(READS | BINARY | IN_MEMORY, "bytevector");
    return read_from_memory(made, bytes_of(args[0]), size);
}

PRIMITIVE(open_output_string, "open-output-string", 0, 0, ALLOCATES) {
    return write_to_memory(TEXTUAL);
}
PRIMITIVE(open_output_bytevector, "open-output-bytevector", 0, 0, ALLOCATES) {
    return write_to_memory(BINARY);
}

static value standard_port(size_t which) {
    static const char *const names[] = {"stdin", "stdout", "stderr"};
    unsigned direction = which == INPUT_PORT ? READS : WRITES;
    port *made = make_port(direction | TEXTUAL | BINARY | STANDARD, names[which]);
    made->stream->source.file = (FILE *[]){stdin, stdout, stderr}[which];
    return (value)made;
}

static value current_port(size_t which) {
    if (!machine.ports[which]) machine.ports[which] = standard_port(which);
    return machine.ports[which];
}

/* For reporting an uncaught exception, whatever the program has done to its own ports. */
PRIMITIVE(error_output, "%error-output", 0, 0, ALLOCATES) {
    fflush(stdout);
    return standard_port(ERROR_PORT);
}

static bool has_traits(value v, unsigned traits) {
    return type_of(v) == TYPE_PORT && (((port *)v)->stream->traits & traits) == traits;
}

static stream *stream_of(value v, unsigned traits) {
    static const char *const descriptions[2][3] = {
        {"an input port", "a textual input port", "a binary input port"},
        {"an output port", "a textual output port", "a binary output port"}};
    const char *expected = descriptions[(traits & WRITES) != 0][traits / TEXTUAL % 4];
    require(v, has_traits(v, traits & ~IN_MEMORY), traits ? expected : "a port");
    require(v, has_traits(v, traits), "a port in memory");
    return ((port *)v)->stream;
}

input *port_argument(const value *args, size_t count, size_t position, unsigned traits) {
    size_t which = traits & READS ? INPUT_PORT : OUTPUT_PORT;
    stream *found = stream_of(count > position ? args[position] : current_port(which), traits);
    if (!found->source.file) fail(0, "%s: the port is closed", machine.who);
    return &found->source;
}

static stream *written_memory(value v, unsigned traits) {
    stream *found = stream_of(v, WRITES | IN_MEMORY | traits);
    if (found->source.file && fflush(found->source.file) != 0) fail_out_of_memory();
    declare_memory(found, BUFSIZ + found->size);
    return found;
}

PRIMITIVE(get_output_string, "get-output-string", 1, 1, ALLOCATES) {
    stream *found = written_memory(args[0], TEXTUAL);
    return string_from_utf8(found->memory, found->size);
}

PRIMITIVE(get_output_bytevector, "get-output-bytevector", 1, 1, ALLOCATES) {
    stream *found = written_memory(args[0], BINARY);
    value made = make_sequence(&bytevector_layout, found->size);
    memcpy(bytes_of(made), found->memory, found->size);
    return made;
}

PRIMITIVE(current_port, "%current-port", 1, 1, ALLOCATES) {
    return current_port(as_integer(args[0]));
}

PRIMITIVE(set_current_port, "%set-current-port!", 2, 2, NO_ALLOCATION) {
    machine.who = "parameterize";
    stream_of(args[1], args[0] == fixnum(INPUT_PORT) ? READS : WRITES);
    machine.ports[as_integer(args[0])] = args[1];
    return UNSPECIFIED;
}

#define PORT_TEST(id, name, traits) \
    PRIMITIVE(id, name, 1, 1, NO_ALLOCATION) { return boolean(has_traits(args[0], traits)); }
PORT_TEST(is_port, "port?", 0)
PORT_TEST(is_input_port, "input-port?", READS)
PORT_TEST(is_output_port, "output-port?", WRITES)
PORT_TEST(is_textual_port, "textual-port?", TEXTUAL)
PORT_TEST(is_binary_port, "binary-port?", BINARY)

#define OPEN_TEST(id, name, traits)                                                        \
    PRIMITIVE(id, name, 1, 1, NO_ALLOCATION) {                                             \
        return boolean(stream_of(args[0], 0)->source.file && has_traits(args[0], traits)); \
    }
OPEN_TEST(is_input_open, "input-port-open?", READS)
OPEN_TEST(is_output_open, "output-port-open?", WRITES)

static value close_port(stream *closing) {
    if (close_stream(closing)) return UNSPECIFIED;
    fail_as(FAILURE_FILE, 0, "cannot write %s: %s", closing->source.name, strerror(errno));
}

#define PORT_CLOSER(id, name, traits) \
    PRIMITIVE(id, name, 1, 1, NO_ALLOCATION) { return close_port(stream_of(args[0], traits)); }
PORT_CLOSER(close_port, "close-port", 0)
PORT_CLOSER(close_input_port, "close-input-port", READS)
PORT_CLOSER(close_output_port, "close-output-port", WRITES)

PRIMITIVE(file_exists, "file-exists?", 1, 1, NO_ALLOCATION) {
    return boolean(access(text_argument(args[0]), F_OK) == 0);
}

PRIMITIVE(delete_file, "delete-file", 1, 1, NO_ALLOCATION) {
    if (unlink(text_argument(args[0])) == 0) return UNSPECIFIED;
    fail_as(FAILURE_FILE, args[0], "delete-file: %s:", strerror(errno));
}
