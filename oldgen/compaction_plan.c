/* Planning a sliding compaction. No group is ever placed over one that has not moved yet. */
#include "oldgen/compaction_plan.h"
#include "runtime/memory/occupancy.h"

typedef struct group {
    uintptr_t start, end;
    size_t size;   /* after the move */
    size_t growth; /* the part of that for hashes */
    size_t spill;  /* the bytes of the first object that lie before the block */
    uint64_t words;
    bool pinned;
} group;

/* The free space that groups are being packed into. */
typedef struct packer {
    tn_memory *memory;
    tn_region *region;
    uintptr_t cursor, limit;
    size_t obstacle; /* the block of the group that stays at `limit`; or else the region's end */
    bool fresh;
} packer;

void tn_plan_pin(tn_memory *memory, const void *object) {
    size_t bit = tn_bit_of(memory, object);
    if (!(tn_flags_of(memory, object) & TN_CONDEMNED) || !tn_bit_test(memory->marks, bit)) return;
    memory->scratch[bit / 64] = TN_STAYS;
    tn_region_of(memory, object)->has_unmoved = true;
}

static group measure(const tn_memory *memory, size_t block) {
    uint64_t marks = memory->marks[block];
    group found = {.start = tn_object_start(tn_object_in_block(memory, block, marks))};
    found.spill = tn_excess(memory->base + block * 64 * TN_WORD, found.start);
    for (; marks; marks &= marks - 1) {
        void *object = tn_object_in_block(memory, block, marks);
        uintptr_t header = tn_header(object);
        size_t prefix = tn_prefix_size(tn_header_layout(header)),
               body = tn_body_size(object, header);
        uint64_t at_header = marks & -marks;
        uint64_t past_end = body < 63 * TN_WORD ? at_header << (body / TN_WORD + 1) : 0;
        found.words |= (past_end - (at_header << 1)) | (prefix > TN_WORD ? at_header >> 1 : 0);
        if (TN_UNLIKELY(tn_grows_when_moved(header))) {
            found.words |= at_header;
            found.growth += TN_WORD;
        }
        found.pinned |= (header & TN_PINNED) != 0;
        found.size += prefix + body;
        found.end = (uintptr_t)object + body;
    }
    found.size += found.growth;
    return found;
}

static size_t end_block(const packer *self) {
    return tn_first_block(self->memory, self->region) + TN_BITMAP_WORDS;
}

static void find_obstacle(packer *self, size_t block) {
    size_t end = end_block(self);
    if (!self->region->has_unmoved) block = end;
    while (block < end && self->memory->scratch[block] != TN_STAYS) block++;
    self->obstacle = block;
    self->limit = block < end ? measure(self->memory, block).start : tn_region_end(self->region);
}

static void enter(packer *self, tn_region *region) {
    self->region = region;
    self->cursor = region->start;
    find_obstacle(self, tn_first_block(self->memory, region));
}

static bool next_space(packer *self) {
    if (self->fresh) {
        tn_region *region = tn_region_acquire(self->memory, TN_REGION_PACKED, 0);
        if (!region) return false;
        region->next = self->region;
        enter(self, region);
    } else if (self->obstacle < end_block(self)) {
        self->cursor = measure(self->memory, self->obstacle).end;
        find_obstacle(self, self->obstacle + 1);
    } else {
        enter(self, self->region->next);
    }
    return true;
}

/* Where the group can go, or 0 if it must stay. */
static uintptr_t place(packer *self, const tn_region *source, const group *moving) {
    for (;;) {
        /* With too little gap behind it, a growing group would run over itself. */
        if (self->region == source && self->cursor + moving->growth > moving->start) return 0;
        if (self->cursor + moving->size <= self->limit) break;
        if (!next_space(self)) return 0;
    }
    self->cursor += moving->size;
    return self->cursor - moving->size;
}

static void plan_block(packer *self, tn_region *source, size_t block) {
    tn_memory *memory = self->memory;
    group found = measure(memory, block);
    uintptr_t start =
        found.pinned || memory->scratch[block] == TN_STAYS ? 0 : place(self, source, &found);
    memory->starts[block] = found.words;
    memory->scratch[block] = start ? start + found.spill : TN_STAYS;
    if (start) return;
    source->has_unmoved = true;
    if (self->region == source && block < self->obstacle) {
        self->obstacle = block;
        self->limit = found.start;
    }
}

tn_region *tn_plan_compaction(tn_memory *memory, tn_region *sources, bool into_fresh_regions) {
    packer self = {.memory = memory, .fresh = into_fresh_regions};
    if (sources && !into_fresh_regions) enter(&self, sources);
    for (tn_region *source = sources; source; source = source->next) {
        size_t first = tn_first_block(memory, source);
        for (size_t block = first; block < first + TN_BITMAP_WORDS; block++)
            if (memory->marks[block]) plan_block(&self, source, block);
    }
    return into_fresh_regions ? self.region : NULL;
}
