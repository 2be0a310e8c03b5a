/* Promotion in place. */
#include "nursery/promotion.h"

#define STRETCHES_AHEAD 8

void tn_record_slot_slowly(tn_recorder *recorder, uintptr_t entry, const void *target,
                           unsigned flags) {
    if (recorder->whole) entry = recorder->whole;
    if (flags & TN_YOUNG) {
        if (recorder->whole)
            tn_remember_traced_in_pause(recorder->barrier, entry, target);
        else
            tn_remember_in_pause(recorder->barrier, entry);
        if (flags & TN_CONDEMNED) TN_ADD(tn_region_of(recorder->memory, target)->incoming_count, 1);
    } else if (!recorder->holder_may_be_dead) {
        tn_slot_batch_add(&recorder->batch, recorder->memory, entry, target);
    }
}

TN_NOINLINE static void record_target(void *context, tn_word *slot, unsigned kind) {
    tn_recorder *recorder = context;
    void *target = tn_referent(recorder->memory, *slot, kind);
    tn_record_slot(recorder, tn_slot_entry(slot, kind), target,
                   tn_flags_of(recorder->memory, target));
}

/* A recorder with a copy of the filter, which stays in registers. */
typedef struct sieve {
    tn_recorder *recorder; /* NULL if nothing is to be recorded */
    tn_memory *memory;
    tn_filter filter;
} sieve;

TN_HOT sieve sieve_for(tn_memory *memory, tn_recorder *recorder) {
    return (sieve){recorder, memory, tn_filter_of(memory)};
}

TN_HOT void record_current_target(sieve self, tn_word *slot, unsigned kind) {
    if (TN_UNLIKELY(tn_filter_passes(self.filter, *slot))) record_target(self.recorder, slot, kind);
}

void tn_record_current_target(void *recorder, tn_word *slot) { record_target(recorder, slot, 0); }

void tn_recorder_enter(tn_recorder *recorder, const void *object) {
    recorder->whole = tn_is_traced_by_callback(object) ? tn_whole_entry(object) : 0;
    /* If it is still unmarked and yet lives, the marker will record its slots. */
    const tn_memory *memory = recorder->memory;
    size_t bit = tn_bit_of(memory, object);
    recorder->holder_may_be_dead = tn_flags_of(memory, object) & TN_TRACED &&
                                   !(TN_LOAD(memory->marks[bit / 64]) & tn_bit_mask(bit));
}

typedef struct recorded_holder {
    tn_recorder *recorder;
    const void *holder;
} recorded_holder;

static void record_unless_inward(void *context, tn_word *slot, unsigned kind) {
    const recorded_holder *self = context;
    if (!(kind & TN_INNER && tn_points_into(self->holder, *slot)))
        record_target(self->recorder, slot, kind);
}

TN_NOINLINE static void record_slots_of(tn_recorder *recorder, void *object) {
    const tn_layout *layout = tn_layout_of(object);
    sieve through = sieve_for(recorder->memory, recorder);
    tn_recorder_enter(recorder, object);
    if (tn_layout_is_simple(layout))
        TN_EACH_SIMPLE_SLOT(object, layout, record_current_target, through);
    else
        tn_each_slot_as(object, record_unless_inward, &(recorded_holder){recorder, object});
    tn_recorder_leave(recorder);
}

TN_HOT void promote(void *object, uintptr_t header, sieve through) {
    const tn_layout *layout = tn_header_layout(header);
    *tn_header_of(object) = header | TN_WATCHED;
    if (!through.recorder) return;
    if (tn_layout_is_simple(layout))
        TN_EACH_SIMPLE_SLOT(object, layout, record_current_target, through);
    else
        record_slots_of(through.recorder, object);
}

/* Objects of one type and length often come in a row, and then no size has to be waited for.
 * Promotes such a row, and returns its end. */
TN_HOT uintptr_t promote_alike(uintptr_t start, uintptr_t limit, size_t prefix, bool enters,
                               sieve through) {
    uintptr_t first_word = *(tn_word *)start, header = *tn_header_of((void *)(start + prefix));
    size_t size = prefix + tn_body_size((void *)(start + prefix), header);
    tn_note_old_layout(through.memory, tn_header_layout(header));
    __builtin_prefetch((void *)(start + 2048), 1);
    __builtin_prefetch((void *)(start + 2048 + 64), 1);
    do {
        if (enters)
            tn_bit_set(through.memory->starts, tn_bit_of(through.memory, (void *)(start + prefix)));
        promote((void *)(start + prefix), header, through);
        start += size;
    } while (start < limit && *(tn_word *)start == first_word &&
             *tn_header_of((void *)(start + prefix)) == header);
    return start;
}

/* Promotes the run at `start`, and returns its end. If it `enters` them, its objects go into
 * the table of starts. */
TN_HOT uintptr_t promote_run(uintptr_t start, uintptr_t limit, bool enters, sieve through) {
    do {
        /* A branch, unlike tn_object_from's arithmetic, lets the processor run ahead. */
        start = *(tn_word *)start & TN_LENGTH_TAG_
                    ? promote_alike(start, limit, 2 * TN_WORD, enters, through)
                    : promote_alike(start, limit, TN_WORD, enters, through);
    } while (start < limit && *(tn_word *)start);
    return start;
}

TN_HOT size_t promote_objects(tn_memory *memory, tn_region *region, sieve through) {
    size_t bytes = 0;
    uintptr_t limit = region->exact ? 0 : tn_region_end(region);
    uintptr_t end = region->start;
    for (void *object; (object = tn_region_object_from(memory, region, end));) {
        uintptr_t start = tn_object_start(object);
        end = promote_run(start, limit, false, through);
        bytes += end - start;
    }
    return bytes;
}

size_t tn_promote_region(tn_memory *memory, tn_region *region, tn_recorder *recorder) {
    return recorder ? promote_objects(memory, region, sieve_for(memory, recorder))
                    : promote_objects(memory, region, (sieve){.memory = memory});
}

TN_HOT size_t promote_packet(tn_memory *memory, const tn_packet *packet, sieve through) {
    size_t bytes = 0;
    for (size_t i = 0; i < packet->count; i++) {
        tn_hole run = tn_stretch_bounds(packet->items[i]);
        size_t later = tn_min(i + STRETCHES_AHEAD, packet->count - 1);
        __builtin_prefetch((void *)tn_stretch_bounds(packet->items[later]).cursor, 1);
        tn_region_count_added(tn_region_at(memory, run.cursor), tn_room_in(run));
        bytes += tn_room_in(run);
        promote_run(run.cursor, run.end, true, through);
    }
    return bytes;
}

size_t tn_promote_stretches(tn_memory *memory, const tn_bag *stretches, tn_recorder *recorder) {
    size_t bytes = 0;
    for (const tn_packet *packet = stretches->first; packet; packet = packet->next)
        bytes += recorder ? promote_packet(memory, packet, sieve_for(memory, recorder))
                          : promote_packet(memory, packet, (sieve){.memory = memory});
    return bytes;
}

static void record_remembered_slots(tn_recorder *recorder) {
    TN_FOR_EACH_IN_BAG (entry, &recorder->barrier->records.remembered) {
        if (*entry & TN_INTO_CANDIDATE)
            record_target(recorder, tn_entry_slot(*entry), tn_entry_kind(*entry));
        else if (*entry & TN_WHOLE_OBJECT && tn_claim_whole_object(tn_entry_object(*entry)))
            record_slots_of(recorder, tn_entry_object(*entry));
    }
}

size_t tn_promote_nursery(tn_bump_space *nursery, tn_barrier *barrier, tn_candidates *candidates) {
    tn_memory *memory = barrier->memory;
    tn_recorder recorder;
    tn_recorder_init(&recorder, barrier, &candidates->sink);
    /* Nothing will be young, so only references into candidates are left to record. */
    bool recording = tn_candidates_exist(candidates);
    tn_region *regions = tn_bump_take_regions(nursery);
    for (tn_region *region = regions; region; region = region->next)
        tn_region_change_flags(memory, region, TN_YOUNG | TN_AGE_BITS, 0);
    size_t all = 0;
    for (tn_region *region = regions; region; region = region->next) {
        all += region->live_bytes = tn_promote_region(memory, region, recording ? &recorder : NULL);
        region->promoted_at = nursery->heap->stats.allocated_bytes;
    }
    if (recording) record_remembered_slots(&recorder);
    tn_slot_batch_flush(&recorder.batch);
    tn_remembered_discard(barrier);
    return all;
}
