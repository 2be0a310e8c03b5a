/* Reusing the holes that a marking has found between the objects of old regions.
 *
 * Regions with enough room are offered on a list. A finder takes one at a time for itself, and
 * goes through its holes in address order, so that what is allocated together mostly stays
 * together. It keeps a few that were too small, by size, and tries those first. Nothing is written
 * into a hole until an object is. */
#ifndef TN_HOLES_H
#define TN_HOLES_H

#include "runtime/memory/region_objects.h"

/* A stretch of one region, in one word. */
#define TN_STRETCH_SHIFT 48
TN_HOT uintptr_t tn_stretch(uintptr_t start, uintptr_t end) {
    return start | (end - start) / TN_WORD << TN_STRETCH_SHIFT;
}
TN_HOT tn_hole tn_stretch_bounds(uintptr_t stretch) {
    uintptr_t start = stretch & TN_HEADER_LAYOUT_;
    return (tn_hole){start, start + (stretch >> TN_STRETCH_SHIFT) * TN_WORD};
}

/* Finders take regions under memory->lock. All else needs the world stopped. */
typedef struct tn_holes {
    tn_region *first, *last;
    size_t bytes;       /* of the holes in those */
    size_t withheld;    /* of those in candidates, which were on offer */
    size_t opened;      /* bytes that finders have taken, ever */
    bool finds_slivers; /* between two objects that are close, at the price of reading every header
                         */
    uint64_t epoch;     /* finders forget what they have when it changes */
} tn_holes;

#define TN_HOLE_CLASSES 40
#define TN_HOLES_PER_CLASS 4

/* It belongs to one thread at a time. All zeros is a new one. */
typedef struct tn_hole_finder {
    uint64_t epoch;
    uint64_t classes; /* a bit for each that has any */
    size_t patience;  /* bytes of holes that it may give up in search of a larger one */
    unsigned next, count;
    /* What is left to search of the open region. It begins behind every hole that has been listed,
     * since those may have objects by now. */
    uintptr_t unread, region_end;
    size_t room, unfound;  /* bytes of that region's holes */
    size_t least_distance; /* between two headers, for the first to be read */
    uint8_t kept_counts[TN_HOLE_CLASSES];
    uintptr_t kept[TN_HOLE_CLASSES][TN_HOLES_PER_CLASS];
    uintptr_t ahead[64];
} tn_hole_finder;

/* Adds an exact region, if its holes come to `least` bytes and it is not inherited. */
void tn_holes_offer(tn_memory *memory, tn_holes *holes, tn_region *region, size_t least);
/* Ends the finders' use of the regions that they have taken, so that those can be marked. */
static inline void tn_holes_close(tn_holes *holes) { holes->epoch++; }
/* That, and withdraws the regions on offer. */
void tn_holes_clear(tn_holes *holes);
/* Withdraws the regions that have become candidates. A slot that came to refer into one by a
 * promotion could be recorded though its object is dead, or be missed by both copier and marker. */
void tn_holes_withhold_candidates(const tn_memory *memory, tn_holes *holes);
/* The start of the first region that filling `bytes` of holes would not reach. */
uintptr_t tn_holes_reach(const tn_holes *holes, size_t bytes);

/* When a marking has just found `gaps` bytes between movable objects: their mean size, by a sample.
 */
size_t tn_mean_hole(const tn_memory *memory, size_t gaps);

/* Exchanges `hole`, which is empty or is the rest of one that it gave in this epoch, for one of at
 * least `size` bytes. Returns false, and an empty one, if none is near. */
bool tn_find_hole(tn_memory *memory, tn_holes *holes, tn_hole_finder *finder, tn_hole *hole,
                  size_t size);
static inline bool tn_holes_are_left(const tn_holes *holes, const tn_hole_finder *finder) {
    return TN_LOAD(holes->bytes) || finder->next != finder->count ||
           finder->unread != finder->region_end;
}
/* Takes such a rest back. Returns false if it is lost until the next marking. */
bool tn_return_hole(tn_hole_finder *finder, tn_hole *hole);

#endif
