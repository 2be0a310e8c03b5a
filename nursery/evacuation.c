/* The copy loop. Copies that still have to be scanned are chained through the first word of their
 * abandoned originals, which makes the order depth-first and needs no stack. */
#include "nursery/evacuation.h"
#include "runtime/heap/conservative.h"
#include "runtime/services/tracing.h"

#define AGES (TN_OLDEST_AGE + 1)
#define PREFETCH_DISTANCE ((size_t)8)
#define BATCH_SIZE 1024
#define SCAN_QUEUE 8

typedef struct evacuator {
    tn_tracer tracer;
    tn_memory *memory;
    tn_word *unscanned; /* the original of the latest copy that has slots */
    size_t objects;
    tn_destination *by_age[AGES]; /* where the objects of each age go */
    tn_destination young[AGES];
    tn_nursery *nursery;
    tn_grey_set kept;
    bool out_of_regions;
    tn_recorder recorder;
} evacuator;

TN_HOT void queue_for_scan(evacuator *self, void *original) {
    *(tn_word *)original = (uintptr_t)self->unscanned;
    self->unscanned = original;
}

static void keep(evacuator *self, void *object) {
    tn_keep_in_place(self->memory, &self->kept, object);
    tn_region *region = tn_region_of(self->memory, object);
    if (region->kind != TN_REGION_LARGE) return;
    tn_region_change_flags(self->memory, region, TN_YOUNG, 0);
    *tn_header_of(object) |= TN_WATCHED;
}

static bool make_room(evacuator *self, tn_destination *to, size_t size) {
    if (size <= to->limit - to->cursor) return true;
    self->out_of_regions = self->out_of_regions || !tn_destination_extend(self->memory, to);
    if (!self->out_of_regions && to->flags & TN_YOUNG)
        tn_nursery_add_region(self->nursery, to->region);
    return !self->out_of_regions;
}

/* For an object with any of the high flags, or when the destination is full. */
TN_NOINLINE static void *evacuate_carefully(evacuator *self, void *object, tn_destination *to) {
    uintptr_t header = *tn_header_of(object);
    if (header & TN_KEPT) return object;
    if (header & TN_AWAITED) tn_weak_key_reached(&self->tracer, object);
    self->objects++;
    if (header & TN_PINNED || !make_room(self, to, tn_moved_size(object))) {
        keep(self, object);
        return object;
    }
    void *copy = tn_copy_object(self->memory, to, object);
    if (tn_layout_has_slots(tn_header_layout(header)) &&
        tn_payload_size(copy, tn_header_layout(header)))
        queue_for_scan(self, object);
    return copy;
}

TN_HOT void *evacuate(evacuator *self, void *object, unsigned flags) {
    uintptr_t header = *tn_header_of(object);
    if (header & TN_FORWARDED) return tn_header_forwardee(header);
    tn_destination *to = self->by_age[flags >> TN_AGE_SHIFT];
    void *copy = tn_try_copy(to, object, header);
    if (TN_UNLIKELY(!copy)) return evacuate_carefully(self, object, to);
    self->objects++;
    const tn_layout *layout = tn_header_layout(header);
    if (!tn_layout_has_slots(layout)) return copy;
    TN_FOR_EACH_MAPPED_SLOT (slot, object, layout) __builtin_prefetch((void *)(*slot - TN_WORD), 1);
    queue_for_scan(self, object);
    return copy;
}

/* A marker may be reading the slots of old objects, hence the atomic store. */
TN_HOT void forward(evacuator *self, bool in_old_holder, bool tagged, tn_word *slot) {
    const tn_memory *memory = self->memory;
    uintptr_t value = *slot;
    void *object = tagged ? tn_decode(&memory->encoding, value) : (void *)value;
    unsigned flags = tn_flags_of(memory, object);
    if (flags & TN_CONDEMNED) {
        void *survivor = evacuate(self, object, flags);
        TN_STORE(*slot, tn_retarget(value, object, survivor));
        if (!in_old_holder) return;
        object = survivor;
        flags = tn_flags_of(memory, object);
    }
    if (in_old_holder) tn_record_slot(&self->recorder, slot, object, flags);
}

static void forward_in_young(void *self, tn_word *slot) { forward(self, false, true, slot); }
static void forward_in_old(void *self, tn_word *slot) { forward(self, true, true, slot); }

TN_NOINLINE static void scan_any(evacuator *self, void *object) {
    uintptr_t header = tn_header(object);
    if (tn_header_layout(header)->flags & TN_LAYOUT_WEAK)
        tn_weak_scan(&self->tracer, object);
    else if (header & TN_WATCHED)
        tn_recorder_scan(&self->recorder, object, forward_in_old, self);
    else
        tn_each_slot(object, forward_in_young, self);
}

TN_HOT void scan_copies_as(evacuator *self, bool tagged) {
    void *queue[SCAN_QUEUE];
    for (size_t head = 0, tail = 0;;) {
        /* The short queue gives the prefetches of a copy's referents time to arrive. */
        for (tn_word *original; tail - head < SCAN_QUEUE && (original = self->unscanned);) {
            self->unscanned = (tn_word *)*original;
            queue[tail++ % SCAN_QUEUE] = tn_header_forwardee(*tn_header_of(original));
        }
        if (head == tail) return;
        void *object = queue[head++ % SCAN_QUEUE];
        uintptr_t header = *tn_header_of(object);
        const tn_layout *layout = tn_header_layout(header);
        if (TN_UNLIKELY(!tn_layout_is_simple(layout)))
            scan_any(self, object);
        else if (header & TN_WATCHED)
            TN_EACH_SIMPLE_SLOT(object, layout, forward, self, true, tagged);
        else
            TN_EACH_SIMPLE_SLOT(object, layout, forward, self, false, tagged);
    }
}

TN_NOINLINE static void scan_copies(evacuator *self) {
    if (self->memory->encoding.tagged)
        scan_copies_as(self, true);
    else
        scan_copies_as(self, false);
}

static evacuator *evacuator_of(tn_tracer *tracer) {
    return TN_CONTAINER(tracer, evacuator, tracer);
}

static void drain(tn_tracer *tracer) {
    evacuator *self = evacuator_of(tracer);
    for (;;) {
        scan_copies(self);
        void *kept = tn_grey_take(self->memory, &self->kept);
        if (kept)
            scan_any(self, kept);
        else if (!tn_weak_trace_ready(tracer))
            return;
    }
}

static void keep_slot(tn_tracer *tracer, void *holder, tn_word *slot) {
    (holder && tn_header(holder) & TN_WATCHED ? forward_in_old
                                              : forward_in_young)(evacuator_of(tracer), slot);
}

static void keep_ambiguous(void *context, void *object) {
    if (!(*tn_header_of(object) & TN_KEPT)) keep(context, object);
}

/* Each entry's objects are copied before the next's, so that they end up together. */
static void forward_entries(evacuator *self, const uintptr_t *entries, size_t count) {
    const tn_memory *memory = self->memory;
    for (size_t i = 0; i < count; i++) {
        if (i + 2 * PREFETCH_DISTANCE < count)
            __builtin_prefetch((void *)entries[i + 2 * PREFETCH_DISTANCE], 1);
        if (i + PREFETCH_DISTANCE < count) {
            uintptr_t ahead = *(tn_word *)tn_round_down(entries[i + PREFETCH_DISTANCE], TN_WORD);
            __builtin_prefetch(
                (void *)((uintptr_t)tn_address_in(&memory->encoding, ahead) - TN_WORD), 1);
        }
        uintptr_t entry = entries[i];
        if (!(entry & TN_WHOLE_OBJECT))
            forward_in_old(self, (tn_word *)entry);
        else if (tn_claim_whole_object(tn_entry_object(entry)))
            tn_recorder_scan(&self->recorder, tn_entry_object(entry), forward_in_old, self);
        if (self->unscanned) scan_copies(self);
    }
}

/* A slot in a condemned region is skipped: if its holder survives, that is scanned anyway. */
static size_t forward_remembered(evacuator *self, tn_bag *entries, bool any_old_condemned) {
    size_t total = 0;
    for (tn_packet *packet; (packet = tn_bag_take_packet(entries));) {
        size_t count = any_old_condemned ? 0 : packet->count;
        for (size_t i = count; i < packet->count; i++)
            if (!(tn_flags_at(self->memory, packet->items[i]) & TN_CONDEMNED))
                packet->items[count++] = packet->items[i];
        forward_entries(self, packet->items, count);
        total += packet->count;
        tn_packet_free(self->memory, packet);
    }
    return total;
}

/* It joins the remembered entries, so that it is scanned once however often it was recorded. */
static void queue_whole_object(evacuator *self, uintptr_t entry, tn_bag *remembered) {
    void *object = tn_entry_object(entry);
    if (tn_header(object) & TN_REMEMBERED) return;
    tn_set_flags(object, TN_REMEMBERED);
    if (!tn_bag_add(self->memory, remembered, entry)) forward_entries(self, &entry, 1);
}

/* In address order, which is far quicker than the order in which the slots will ask for them. */
TN_HOT void prefetch_objects(const tn_memory *memory, const tn_region *region) {
    const uint8_t *lines = (const uint8_t *)tn_region_bits(memory, memory->starts, region);
    const char *start = (const char *)tn_region_start(memory, region);
    for (size_t line = 1; line < TN_BITMAP_SIZE; line++)
        __builtin_prefetch(lines[line] | lines[line - 1] ? start + line * 64 : start, 0, 2);
}

static size_t forward_incoming(evacuator *self, const tn_region *regions, tn_bag *remembered) {
    uintptr_t batch[BATCH_SIZE];
    size_t count = 0, total = 0;
    for (; regions; regions = regions->next) {
        total += regions->incoming_count;
        prefetch_objects(self->memory, regions);
        size_t in_chunk = tn_first_chunk_count(regions);
        for (const tn_slot_chunk *chunk = regions->incoming; chunk;
             chunk = chunk->next, in_chunk = TN_CHUNK_ENTRIES) {
            __builtin_prefetch(chunk->next);
            for (size_t i = 0; i < in_chunk; i++) {
                uintptr_t entry = chunk->entries[i];
                if (!tn_entry_is_current(self->memory, entry)) continue;
                entry &= ~TN_ENTRY_PARITY;
                if (!(entry & TN_WHOLE_OBJECT))
                    batch[count++] = entry;
                else
                    queue_whole_object(self, entry, remembered);
            }
            if (count + TN_CHUNK_ENTRIES <= BATCH_SIZE) continue;
            forward_entries(self, batch, count);
            count = 0;
        }
    }
    forward_entries(self, batch, count);
    return total;
}

static void set_routes(evacuator *self, const tn_evacuation *job) {
    for (unsigned age = 0; age < AGES; age++) {
        self->young[age].flags = TN_YOUNG | (age + 1) << TN_AGE_SHIFT;
        self->by_age[age] = age < job->promote_age ? &self->young[age] : job->old_space;
    }
}

static void condemn_all(tn_memory *memory, tn_region *young, tn_region *old) {
    for (; young; young = young->next) tn_condemn(memory, young);
    for (; old; old = old->next) {
        tn_condemn(memory, old);
        /* The parity flips now, because objects kept in the region record their slots anew. */
        tn_region_change_flags(memory, old, TN_PARITY,
                               TN_AGE_BITS | (~tn_region_flags(memory, old) & TN_PARITY));
    }
}

static void settle_old(tn_memory *memory, tn_region *regions) {
    for (tn_region *region = regions, *next; region; region = next) {
        next = region->next;
        tn_region_change_flags(memory, region, TN_AGE_BITS, 0);
        tn_settle_condemned(memory, region);
    }
}

static void settle_young(evacuator *self, tn_evacuation *job, tn_region *regions) {
    for (tn_region *region = regions, *next; region; region = next) {
        next = region->next;
        if (!tn_settle_condemned(self->memory, region)) continue;
        job->survived += region->live_bytes;
        if (region->kind == TN_REGION_PACKED && region->live_bytes <= TN_MOSTLY_HOLES) {
            tn_nursery_add_holes(self->nursery, region);
            continue;
        }
        job->promoted += region->live_bytes;
        tn_region_change_flags(self->memory, region, TN_YOUNG | TN_AGE_BITS, 0);
        if (region->kind == TN_REGION_PACKED)
            tn_promote_region(self->memory, region, &self->recorder);
    }
}

static void count_copies(evacuator *self, tn_evacuation *job, size_t old_bytes) {
    tn_stats *stats = &self->tracer.heap->stats;
    tn_destination_seal(job->old_space);
    job->promoted = job->copied = tn_excess(job->old_space->bytes, old_bytes);
    for (unsigned age = 0; age < job->promote_age; age++) {
        tn_destination_seal(&self->young[age]);
        self->nursery->surviving += self->young[age].bytes;
    }
    job->survived = job->copied += self->nursery->surviving;
    job->first_copied = job->promote_age ? self->young[0].bytes : job->copied;
    stats->copied_bytes += job->old_space->bytes + self->nursery->surviving;
    stats->objects_traced += self->objects;
    self->tracer.heap->paths.evacuation_failures += self->out_of_regions;
}

void tn_evacuate(tn_pause *pause, tn_evacuation *job) {
    tn_heap *heap = pause->heap;
    evacuator self = {.tracer = {.heap = heap, .survives = tn_survives_copying, .keep = keep_slot},
                      .memory = &heap->memory,
                      .nursery = job->nursery};
    tn_recorder_init(&self.recorder, job->barrier, job->candidates);
    set_routes(&self, job);
    job->old_space->bytes = 0;
    size_t old_bytes = 0;
    for (const tn_region *region = job->old_regions; region; region = region->next)
        old_bytes += region->live_bytes;

    tn_pause_phase(pause, "roots");
    tn_region *young = tn_nursery_take_regions(job->nursery);
    condemn_all(self.memory, young, job->old_regions);
    size_t roots = tn_each_ambiguous_root(heap, TN_CONDEMNED, keep_ambiguous, &self);
    roots += tn_each_unwatched_root(heap, forward_in_young, &self);
    if (job->old_regions) roots += tn_each_settled_finalizer(heap, forward_in_young, &self);

    tn_pause_phase(pause, "remembered");
    tn_bag remembered = {0};
    tn_bag_merge(&remembered, &job->barrier->remembered);
    size_t recorded = forward_incoming(&self, job->old_regions, &remembered);
    recorded += forward_remembered(&self, &remembered, job->old_regions != NULL);

    tn_pause_phase(pause, "copy");
    tn_trace_to_end(&self.tracer, drain, TN_RECENT_ONLY);
    count_copies(&self, job, old_bytes);
    settle_old(self.memory, job->old_regions);
    settle_young(&self, job, young);
    tn_slot_batch_flush(&self.recorder.batch);
    heap->stats.roots_scanned += roots;
    heap->stats.remembered_scanned += recorded;
    job->roots_scanned = roots;
    job->slots_scanned = roots + recorded;
}
