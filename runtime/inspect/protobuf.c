/* A field is its number and kind, and then a number or a length and bytes. */
#include "runtime/inspect/protobuf.h"

enum { NUMBER = 0, WITH_LENGTH = 2 };

void tn_proto_varint(tn_text *message, uint64_t value) {
    char bytes[10];
    size_t size = 0;
    for (; value >= 0x80; value >>= 7) bytes[size++] = (char)(value | 0x80);
    bytes[size++] = (char)value;
    tn_text_add(message, bytes, size);
}

void tn_proto_number(tn_text *message, unsigned field, uint64_t value) {
    if (!value) return;
    tn_proto_varint(message, field << 3 | NUMBER);
    tn_proto_varint(message, value);
}

static void begin_bytes(tn_text *message, unsigned field, size_t size) {
    tn_proto_varint(message, field << 3 | WITH_LENGTH);
    tn_proto_varint(message, size);
}

void tn_proto_string(tn_text *message, unsigned field, const char *string) {
    size_t size = strlen(string);
    begin_bytes(message, field, size);
    tn_text_add(message, string, size + 1);
    if (message->failed) return;
    tn_make_printable(TN_ITEMS(message->bytes, char) + --message->bytes.count - size);
}

void tn_proto_nest(tn_text *message, unsigned field, tn_text *part) {
    begin_bytes(message, field, part->bytes.count);
    tn_text_append(message, part);
    part->bytes.count = 0;
}
