/* What diagnostics call types, objects and fields. */
#ifndef TN_NAMES_H
#define TN_NAMES_H

#include "runtime/memory/object.h"
#include "runtime/settings/phrase.h"

const char *tn_type_name(const tn_layout *layout);
/* Such as "cell at 0x7f0000001008". */
tn_phrase tn_object_phrase(const void *object);

/* What lies `offset` bytes into an object: "next", "children[2]", "[3]" or "[3].key", and "+16"
 * where the layout has no name. */
tn_phrase tn_offset_phrase(const tn_layout *layout, size_t offset);
/* The same for a slot. Those of a traced layout are numbered in the order that it reports them. */
tn_phrase tn_slot_phrase(void *object, const tn_word *slot);
/* Such as "field next of cell at 0x7f0000001008". */
tn_phrase tn_place_phrase(void *object, const tn_word *slot);

#endif
