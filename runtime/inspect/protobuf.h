/* Writing the wire format of protocol buffers. */
#ifndef TN_PROTOBUF_H
#define TN_PROTOBUF_H

#include "runtime/inspect/text.h"

/* A number without a field, as in a packed list. */
void tn_proto_varint(tn_text *message, uint64_t value);
/* Zero is the default, and is left out. */
void tn_proto_number(tn_text *message, unsigned field, uint64_t value);
/* Control characters and bytes that are not UTF-8 become question marks. */
void tn_proto_string(tn_text *message, unsigned field, const char *string);
/* Moves `part`, a message or a packed list, into a field, and leaves it empty. */
void tn_proto_nest(tn_text *message, unsigned field, tn_text *part);

#endif
