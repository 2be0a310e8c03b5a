/* Promotion in place. */
#include "nursery/promotion.h"

#define SLOT_PREFETCH_DISTANCE 16

TN_HOT void record_current_target(tn_recorder *recorder, const tn_word *slot) {
    void *target = tn_decode(&recorder->memory->encoding, *slot);
    tn_record_slot(recorder, slot, target, tn_flags_of(recorder->memory, target));
}

void tn_record_current_target(void *recorder, tn_word *slot) {
    record_current_target(recorder, slot);
}

void tn_recorder_scan(tn_recorder *recorder, void *object, tn_slot_fn visit, void *context) {
    recorder->whole =
        tn_header_layout(tn_header(object))->flags & TN_LAYOUT_TRACED_ ? tn_whole_entry(object) : 0;
    /* If it is still unmarked and yet lives, the marker will record its slots. */
    const tn_memory *memory = recorder->memory;
    size_t bit = tn_bit_of(memory, object);
    recorder->holder_may_be_dead = tn_flags_of(memory, object) & TN_TRACED &&
                                   !(TN_LOAD(memory->marks[bit / 64]) & tn_bit_mask(bit));
    tn_each_slot(object, visit, context);
    recorder->whole = 0;
    recorder->holder_may_be_dead = false;
}

TN_HOT void promote(void *object, uintptr_t header, tn_recorder *recorder) {
    const tn_layout *layout = tn_header_layout(header);
    *tn_header_of(object) = header | TN_WATCHED;
    if (!recorder) return;
    if (tn_layout_is_simple(layout))
        TN_EACH_SIMPLE_SLOT(object, layout, record_current_target, recorder);
    else
        tn_recorder_scan(recorder, object, tn_record_current_target, recorder);
}

TN_HOT size_t promote_objects(tn_memory *memory, tn_region *region, tn_recorder *recorder) {
    size_t bytes = 0;
    uintptr_t region_end = tn_region_end(memory, region), end = 0;
    for (void *object = tn_region_object_from(memory, region, tn_region_start(memory, region));
         object; object = tn_region_object_after(memory, region, end)) {
        uintptr_t header = *tn_header_of(object),
                  start = (uintptr_t)object - tn_prefix_size(tn_header_layout(header));
        size_t body = tn_body_size(object, header);
        promote(object, header, recorder);
        end = (uintptr_t)object + body;
        /* Objects of one type often come in a row, and then no size has to be waited for. */
        for (; !region->exact && end < region_end && *(tn_word *)end == header;
             end += TN_WORD + body)
            promote((void *)(end + TN_WORD), header, recorder);
        bytes += end - start;
    }
    return bytes;
}

size_t tn_promote_region(tn_memory *memory, tn_region *region, tn_recorder *recorder) {
    return recorder ? promote_objects(memory, region, recorder)
                    : promote_objects(memory, region, NULL);
}

static void record_remembered_slots(tn_recorder *recorder) {
    TN_FOR_EACH_IN_BAG (entry, &recorder->barrier->remembered) {
        if (entry + SLOT_PREFETCH_DISTANCE < packet_->items + packet_->count)
            __builtin_prefetch((void *)entry[SLOT_PREFETCH_DISTANCE]);
        if (!(*entry & TN_WHOLE_OBJECT))
            record_current_target(recorder, (tn_word *)*entry);
        else if (tn_claim_whole_object(tn_entry_object(*entry)))
            tn_recorder_scan(recorder, tn_entry_object(*entry), tn_record_current_target, recorder);
    }
}

size_t tn_promote_nursery(tn_nursery *nursery, tn_barrier *barrier, tn_candidates *candidates) {
    tn_memory *memory = barrier->memory;
    tn_recorder recorder;
    tn_recorder_init(&recorder, barrier, candidates);
    /* Nothing will be young, so only references into candidates are left to record. */
    bool recording = tn_candidates_exist(candidates);
    tn_region *regions = tn_nursery_take_regions(nursery);
    for (tn_region *region = regions; region; region = region->next)
        tn_region_change_flags(memory, region, TN_YOUNG | TN_AGE_BITS, 0);
    size_t bytes = 0;
    for (tn_region *region = regions; region; region = region->next)
        bytes += region->live_bytes =
            tn_promote_region(memory, region, recording ? &recorder : NULL);
    if (recording) record_remembered_slots(&recorder);
    tn_slot_batch_flush(&recorder.batch);
    tn_remembered_discard(barrier);
    return bytes;
}
