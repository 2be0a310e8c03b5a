/* Finding holes from a region's table of objects and their headers. */
#include "common/spaces/holes.h"

#include "runtime/os/os.h"
#include "runtime/os/sanitizers.h"
#include <string.h>

#define SMALLEST_HOLE (2 * TN_WORD)
#define EXACT_CLASSES 32
#define BYTES_PER_BITMAP_WORD (64 * TN_WORD)
#define NEIGHBOURS_AT_ONCE 32
#define UNFOUND_SHARE 32
#define DISTANCE_STEP 64
#define MOST_DISTANCE 512
#define SAMPLED_REGIONS 8
#define SAMPLED_OBJECTS 64 /* in each */
/* A search may waste a few times what it is for. Requests that no hole suits then use the holes up
 * at about the pace of the allocation, and the pacer sees what they are worth. */
#define PATIENCE_PER_BYTE 2
#define MOST_PATIENCE (2 * TN_SMALL_MAX)

void tn_holes_offer(tn_memory *memory, tn_holes *holes, tn_region *region, size_t least) {
    size_t room = TN_REGION_SIZE - region->live_bytes;
    if (room < least || !region->exact || tn_region_is_inherited(memory, region)) return;
    region->offered = true;
    region->reuses++; /* the objects to come must not repeat the hashes of any that moved away */
    region->next = NULL;
    *(holes->first ? &holes->last->next : &holes->first) = region;
    holes->last = region;
    holes->bytes += room;
}

void tn_holes_clear(tn_holes *holes) {
    for (; holes->first; holes->first = holes->first->next) holes->first->offered = false;
    holes->bytes = holes->withheld = 0;
    tn_holes_close(holes);
}

void tn_holes_withhold_candidates(const tn_memory *memory, tn_holes *holes) {
    for (tn_region **link = &holes->first, *region; (region = *link);) {
        if (!(tn_region_flags(memory, region) & TN_CANDIDATE)) {
            link = &(holes->last = region)->next;
            continue;
        }
        *link = region->next;
        region->offered = false;
        holes->bytes -= TN_REGION_SIZE - region->live_bytes;
        holes->withheld += TN_REGION_SIZE - region->live_bytes;
    }
}

uintptr_t tn_holes_reach(const tn_holes *holes, size_t bytes) {
    const tn_region *region = holes->first;
    for (; region && bytes; region = region->next)
        bytes = tn_excess(bytes, TN_REGION_SIZE - region->live_bytes);
    return region ? region->start : UINTPTR_MAX;
}

size_t tn_mean_hole(const tn_memory *memory, size_t gaps) {
    size_t bytes = 0, count = 0, passed = 0, due = gaps / SAMPLED_REGIONS / 2;
    TN_FOR_EACH_REGION (region, memory) {
        if (region->kind != TN_REGION_PACKED || !region->unswept) continue;
        passed += TN_REGION_SIZE - region->live_bytes;
        if (passed <= due) continue;
        due = passed + gaps / SAMPLED_REGIONS;
        uintptr_t gap = region->start;
        for (size_t seen = 0; seen < SAMPLED_OBJECTS; seen++) {
            void *object = tn_region_object_from(memory, region, gap);
            size_t size = (object ? tn_object_start(object) : tn_region_end(region)) - gap;
            bytes += size;
            count += size >= SMALLEST_HOLE;
            if (!object) break;
            gap = tn_object_end(object);
        }
    }
    return bytes / tn_max(count, 1);
}

/* The next header in the open region, or its end. */
TN_HOT uintptr_t header_from(const tn_memory *memory, const tn_hole_finder *finder,
                             uintptr_t from) {
    return memory->base + TN_WORD * tn_bit_next(memory->starts, tn_bit_at(memory, from),
                                                tn_bit_at(memory, finder->region_end));
}

/* Lists the space from `gap` to the object with that header. */
TN_HOT void add_hole(tn_hole_finder *finder, uintptr_t gap, uintptr_t header) {
    uintptr_t end =
        header == finder->region_end ? header : tn_object_start((void *)(header + TN_WORD));
    finder->ahead[finder->count] = tn_stretch(gap, end);
    finder->count += end - gap >= SMALLEST_HOLE;
    finder->unfound -= end - gap;
}

/* Where objects die in clumps, few of the headers have a hole behind them. So it reads fewer for as
 * long as that finds nearly all of a region's room. */
static void choose_least_distance(const tn_holes *holes, tn_hole_finder *finder) {
    if (holes->finds_slivers || finder->unfound >= finder->room / UNFOUND_SHARE)
        finder->least_distance = 0;
    else
        finder->least_distance = tn_min(finder->least_distance + DISTANCE_STEP, MOST_DISTANCE);
}

static bool open_region(tn_memory *memory, tn_holes *holes, tn_hole_finder *finder) {
    if (!TN_LOAD(holes->bytes)) return false;
    tn_os_lock_briefly(&memory->lock);
    tn_region *region = holes->first;
    if (region) {
        holes->first = region->next;
        holes->opened += TN_REGION_SIZE - region->live_bytes;
        TN_STORE(holes->bytes, holes->bytes - (TN_REGION_SIZE - region->live_bytes));
    }
    pthread_mutex_unlock(&memory->lock);
    if (!region) return false;
    region->offered = false;
    if (!(tn_region_flags(memory, region) & TN_TRACED)) tn_region_clear_marks(memory, region);
    choose_least_distance(holes, finder);
    finder->room = finder->unfound = TN_REGION_SIZE - region->live_bytes;
    finder->region_end = tn_region_end(region);
    finder->unread = header_from(memory, finder, region->start);
    add_hole(finder, region->start, finder->unread);
    return true;
}

/* The headers in a word of `starts` that no other follows within a cache line. */
TN_HOT uint64_t loners(uint64_t bits, uint64_t next_word) {
    uint64_t followed = bits >> 1, near_next = next_word << 57;
    followed |= followed >> 1;
    followed |= followed >> 2;
    return bits & ~(followed | followed >> 3 | near_next | -near_next);
}

/* Two headers in a row, or the last and the end of the region. */
typedef struct neighbours {
    uintptr_t first, second;
} neighbours;

/* Goes by the bitmap alone, so that all the headers are fetched at once. */
TN_HOT size_t find_neighbours(const tn_memory *memory, bool all, tn_hole_finder *finder,
                              neighbours *found) {
    size_t count = 0;
    uintptr_t unread = finder->unread, end = finder->region_end;
    while (unread != end && count < NEIGHBOURS_AT_ONCE) {
        size_t bit = tn_bit_at(memory, unread);
        uintptr_t at = tn_round_down(unread, BYTES_PER_BITMAP_WORD);
        const uint64_t *word = &memory->starts[bit / 64];
        unread = at + BYTES_PER_BITMAP_WORD;
        uint64_t bits = all ? *word : loners(*word, unread == end ? 0 : word[1]);
        for (bits &= -tn_bit_mask(bit); bits; bits &= bits - 1) {
            uintptr_t first = at + (size_t)__builtin_ctzl(bits) * TN_WORD,
                      second = header_from(memory, finder, first + TN_WORD);
            if (second - first < finder->least_distance && second != end) continue;
            __builtin_prefetch((void *)(first - TN_WORD));
            __builtin_prefetch((void *)(first + TN_WORD));
            __builtin_prefetch((void *)second);
            found[count++] = (neighbours){first, second};
            unread = tn_max(unread, second);
        }
    }
    finder->unread = unread;
    return count;
}

/* Lists the next holes. Returns false if there is no region left. */
TN_NOINLINE static bool read_on(tn_memory *memory, tn_holes *holes, tn_hole_finder *finder) {
    finder->next = finder->count = 0;
    if (finder->unread == finder->region_end && !open_region(memory, holes, finder)) return false;
    neighbours found[NEIGHBOURS_AT_ONCE + 64];
    size_t count = find_neighbours(memory, holes->finds_slivers, finder, found);
    for (size_t i = 0; i < count; i++)
        add_hole(finder, tn_object_end((void *)(found[i].first + TN_WORD)), found[i].second);
    return true;
}

/* One for each size up to 256 bytes, and then one for each doubling. */
TN_HOT unsigned class_of(size_t size) {
    size_t words = size / TN_WORD;
    if (TN_LIKELY(words < EXACT_CLASSES)) return (unsigned)words;
    return (unsigned)tn_min(EXACT_CLASSES + 58 - (size_t)__builtin_clzl(words),
                            TN_HOLE_CLASSES - 1);
}

TN_HOT bool keep(tn_hole_finder *finder, tn_hole hole) {
    unsigned size_class = class_of(tn_room_in(hole));
    if (finder->kept_counts[size_class] == TN_HOLES_PER_CLASS) return false;
    finder->kept[size_class][finder->kept_counts[size_class]++] = tn_stretch(hole.cursor, hole.end);
    finder->classes |= tn_bit_mask(size_class);
    return true;
}

TN_HOT bool take_kept(tn_hole_finder *finder, tn_hole *hole, size_t size) {
    for (uint64_t fit = finder->classes & -tn_bit_mask(class_of(size)); fit; fit &= fit - 1) {
        unsigned size_class = (unsigned)__builtin_ctzl(fit),
                 last = finder->kept_counts[size_class] - 1U;
        *hole = tn_stretch_bounds(finder->kept[size_class][last]);
        if (TN_UNLIKELY(tn_room_in(*hole) < size)) continue;
        finder->kept_counts[size_class] = (uint8_t)last;
        finder->classes ^= (uint64_t)!last << size_class;
        return true;
    }
    return false;
}

TN_HOT bool take_next(tn_memory *memory, tn_holes *holes, tn_hole_finder *finder, tn_hole *hole,
                      size_t size) {
    for (;; finder->next++) {
        while (TN_UNLIKELY(finder->next == finder->count))
            if (!read_on(memory, holes, finder)) return false;
        *hole = tn_stretch_bounds(finder->ahead[finder->next]);
        if (tn_room_in(*hole) >= size) break;
        if (keep(finder, *hole)) continue;
        if (tn_room_in(*hole) > finder->patience) return false;
        finder->patience -= tn_room_in(*hole);
    }
    finder->next++;
    return true;
}

bool tn_return_hole(tn_hole_finder *finder, tn_hole *hole) {
    bool kept = tn_room_in(*hole) >= SMALLEST_HOLE && keep(finder, *hole);
    *hole = (tn_hole){0};
    return kept;
}

bool tn_find_hole(tn_memory *memory, tn_holes *holes, tn_hole_finder *finder, tn_hole *hole,
                  size_t size) {
    if (TN_UNLIKELY(finder->epoch != holes->epoch)) {
        memset(finder, 0, offsetof(tn_hole_finder, kept));
        finder->epoch = holes->epoch;
        finder->patience = MOST_PATIENCE;
    }
    tn_return_hole(finder, hole);
    finder->patience += PATIENCE_PER_BYTE * size;
    if (!take_kept(finder, hole, size) && !take_next(memory, holes, finder, hole, size)) {
        /* The caller turns to a fresh region, for which it may waste as much again. */
        finder->patience = tn_min(finder->patience + TN_SMALL_MAX, MOST_PATIENCE);
        *hole = (tn_hole){0};
        return false;
    }
    finder->patience = tn_min(finder->patience, MOST_PATIENCE);
    if (TN_UNLIKELY(memory->sanitized)) tn_sanitizer_allow((void *)hole->cursor, tn_room_in(*hole));
    return true;
}
