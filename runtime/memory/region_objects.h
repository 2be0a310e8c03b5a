/* Finding the objects in a region.
 *
 * In an exact region, `starts` has a bit at each object's header. Otherwise each bit is at the
 * first word or header of a run of adjacent objects, which ends at a zero word or at the region's
 * end. Either way it covers just the objects whose slots are all valid: those that the last
 * collection kept, and those made since. Allocation buffers must have been retired. */
#ifndef TN_REGION_OBJECTS_H
#define TN_REGION_OBJECTS_H

#include "runtime/memory/bitmap.h"
#include "runtime/memory/slots.h"

/* The first object at or after `address` by the bitmap alone, or NULL. */
void *tn_region_object_from(const tn_memory *memory, const tn_region *region, uintptr_t address);

/* The object after one that ends at `end`, or NULL. Its layout has not been read yet. */
TN_HOT void *tn_region_object_after(const tn_memory *memory, const tn_region *region,
                                    uintptr_t end) {
    if (!region->exact && end < tn_region_end(region) && *(tn_word *)end)
        return tn_object_from(end);
    return tn_region_object_from(memory, region, end);
}

#define TN_FOR_EACH_IN_REGION(object, memory, region)                                     \
    for (void *(object) = tn_region_object_from(memory, region, region->start); (object); \
         (object) = tn_region_object_after(memory, region, tn_object_end(object)))

/* The region with objects, or the large object, that `address` is in; or NULL. */
tn_region *tn_region_around(const tn_memory *memory, uintptr_t address);
/* The same as it was, for an address in quarantine. Its objects can be found once it is accessible.
 */
const tn_region *tn_region_formerly_around(const tn_memory *memory, uintptr_t address);

/* The object that occupies `address`, hidden words included, or NULL. */
void *tn_region_find_object(const tn_memory *memory, const tn_region *region, uintptr_t address);
void *tn_memory_find_object(const tn_memory *memory, uintptr_t address);

/* For `find_base`. It also works while objects are being copied, reads nothing beyond `pointer`,
 * and enters what it walks over in `starts`, so that asking again is cheap. */
void *tn_regions_find_base(const tn_memory *memory, uintptr_t pointer);

/* Returns false to stop. It sees each object before anything has trusted its header. */
typedef bool (*tn_object_fn)(void *context, void *object);
bool tn_memory_each_object(const tn_memory *memory, tn_object_fn visit, void *context);

/* Makes the marked objects the region's only objects, and clears its marks. */
void tn_region_adopt_marks(tn_memory *memory, tn_region *region);

/* Sets the mark of every word that is no object's header. What is put into its holes is then marked
 * from birth, so a marker that is at work neither looks at it nor races for its bit. */
void tn_region_blacken(tn_memory *memory, tn_region *region);
/* Once the marking is complete: leaves only the marks of objects. */
void tn_region_unblacken(const tn_memory *memory, tn_region *region);
/* Outside a marking: sweeps the region if that is due, and undoes any blackening. */
void tn_region_clear_marks(tn_memory *memory, tn_region *region);

/* Adds adjacent objects to the table of an exact region. */
void tn_region_enter_run(tn_memory *memory, uintptr_t start, uintptr_t end);
/* Counts bytes that have been put into one of a region's holes. */
TN_HOT void tn_region_count_added(tn_region *region, size_t bytes) {
    region->live_bytes += bytes;
    region->added_bytes += (uint32_t)bytes;
}

/* Tells a sanitizer that the gaps of an exact region are dead. */
void tn_region_forbid_gaps(const tn_memory *memory, const tn_region *region);

/* Flags an object whose address is about to serve as its identity hash. */
void tn_begin_hashing(const tn_memory *memory, void *object);
/* That hash, for as long as the object has not moved. */
uint64_t tn_address_hash(const tn_memory *memory, const void *object, uintptr_t header);

/* Moves an object to start at `start`, which may overlap it from below, and returns its new
 * address. It ends `tn_moved_size` bytes later. */
void *tn_object_move(const tn_memory *memory, void *object, uintptr_t start);

static inline bool tn_grows_when_moved(uintptr_t header) {
    return (header & (TN_HASHED | TN_HASH_STORED)) == TN_HASHED;
}
static inline size_t tn_moved_size(const void *object, uintptr_t header) {
    return tn_prefix_size(tn_header_layout(header)) + tn_body_size(object, header) +
           (tn_grows_when_moved(header) ? TN_WORD : 0);
}

#endif
