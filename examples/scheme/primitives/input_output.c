/* Reading from ports and writing to them. */
#include <errno.h>
#include <poll.h>
#include <string.h>

#include "ports.h"

static value after_writing(input *sink) {
    if (!ferror(sink->file)) return UNSPECIFIED;
    if (errno == ENOMEM) fail_out_of_memory();
    clearerr(sink->file);
    fail_as(FAILURE_FILE, 0, "cannot write %s: %s", sink->name, strerror(errno));
}

static value character_or_end(int32_t c) { return c == EOF ? END_OF_FILE : character(c); }
static value byte_or_end(int byte) { return byte == EOF ? END_OF_FILE : fixnum(byte); }

PRIMITIVE(eof_object, "eof-object", 0, 0, NO_ALLOCATION) { return END_OF_FILE; }
PRIMITIVE(is_eof, "eof-object?", 1, 1, NO_ALLOCATION) { return boolean(args[0] == END_OF_FILE); }

PRIMITIVE(read, "read", 0, 1, ALLOCATES) {
    return read_datum(port_argument(args, count, 0, READS | TEXTUAL));
}

PRIMITIVE(read_char, "read-char", 0, 1, ALLOCATES) {
    return character_or_end(next_character(port_argument(args, count, 0, READS | TEXTUAL)));
}

PRIMITIVE(peek_char, "peek-char", 0, 1, ALLOCATES) {
    return character_or_end(peek_character(port_argument(args, count, 0, READS | TEXTUAL)));
}

PRIMITIVE(read_line, "read-line", 0, 1, ALLOCATES) {
    static text_buffer line;
    input *source = port_argument(args, count, 0, READS | TEXTUAL);
    int32_t c = next_in_line(source);
    if (c == EOF) return END_OF_FILE;
    for (text_clear(&line); c != '\n' && c != EOF; c = next_in_line(source)) text_add(&line, c);
    return string_from_utf8(line.bytes, line.size);
}

PRIMITIVE(read_u8, "read-u8", 0, 1, ALLOCATES) {
    return byte_or_end(getc_unlocked(port_argument(args, count, 0, READS | BINARY)->file));
}

PRIMITIVE(peek_u8, "peek-u8", 0, 1, ALLOCATES) {
    FILE *file = port_argument(args, count, 0, READS | BINARY)->file;
    return byte_or_end(ungetc(getc_unlocked(file), file));
}

/* A FILE does not say what it has buffered, so this may answer #f when a read would not block. */
PRIMITIVE(is_ready, "char-ready?", 0, 1, ALLOCATES) {
    input *source = port_argument(args, count, 0, READS);
    struct pollfd request = {fileno(source->file), POLLIN, 0};
    return boolean(source->peeked != NOTHING_PEEKED || request.fd < 0 || poll(&request, 1, 0) > 0);
}

#define PRINTER(id, name, how)                                         \
    PRIMITIVE(id, name, 1, 2, ALLOCATES) {                             \
        input *sink = port_argument(args, count, 1, WRITES | TEXTUAL); \
        print(sink->file, args[0], how);                               \
        return after_writing(sink);                                    \
    }
PRINTER(display, "display", STYLE_DISPLAY)
PRINTER(write, "write", STYLE_WRITE)
PRINTER(write_shared, "write-shared", STYLE_WRITE_SHARED)
PRINTER(write_simple, "write-simple", STYLE_WRITE_SIMPLE)

static value write_code_point(input *sink, uint32_t code_point) {
    put_code_point(sink->file, code_point);
    return after_writing(sink);
}

PRIMITIVE(newline, "newline", 0, 1, ALLOCATES) {
    return write_code_point(port_argument(args, count, 0, WRITES | TEXTUAL), '\n');
}

PRIMITIVE(write_char, "write-char", 1, 2, ALLOCATES) {
    uint32_t code_point = checked_code_point(args[0], machine.who);
    return write_code_point(port_argument(args, count, 1, WRITES | TEXTUAL), code_point);
}

PRIMITIVE(write_string, "write-string", 1, 4, ALLOCATES) {
    input *sink = port_argument(args, count, 1, WRITES | TEXTUAL);
    range part = range_arguments(args[0], TYPE_STRING, args, count, 2);
    for (size_t i = part.start; i < part.end; i++)
        put_code_point(sink->file, characters_of(args[0])[i]);
    return after_writing(sink);
}

PRIMITIVE(write_u8, "write-u8", 1, 2, ALLOCATES) {
    input *sink = port_argument(args, count, 1, WRITES | BINARY);
    putc_unlocked(byte_argument(args[0]), sink->file);
    return after_writing(sink);
}

PRIMITIVE(write_bytevector, "write-bytevector", 1, 4, ALLOCATES) {
    input *sink = port_argument(args, count, 1, WRITES | BINARY);
    range part = range_arguments(args[0], TYPE_BYTEVECTOR, args, count, 2);
    fwrite(bytes_of(args[0]) + part.start, 1, part.end - part.start, sink->file);
    return after_writing(sink);
}

PRIMITIVE(flush, "flush-output-port", 0, 1, ALLOCATES) {
    input *sink = port_argument(args, count, 0, WRITES);
    fflush(sink->file);
    return after_writing(sink);
}
