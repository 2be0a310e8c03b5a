/* Promotion in place. */
#include "nursery/promotion.h"

TN_HOT void record_current_target(tn_recorder *recorder, const tn_word *slot) {
    void *target = tn_decode(&recorder->memory->encoding, *slot);
    /* Most refer into their own region, which needs no record. */
    if (((uintptr_t)slot ^ (uintptr_t)tn_header_of(target)) >= TN_REGION_SIZE)
        tn_record_slot(recorder, slot, target, tn_flags_of(recorder->memory, target));
}

void tn_record_current_target(void *recorder, tn_word *slot) {
    record_current_target(recorder, slot);
}

void tn_recorder_scan(tn_recorder *recorder, void *object, tn_slot_fn visit, void *context) {
    recorder->whole = tn_is_traced_by_callback(object) ? tn_whole_entry(object) : 0;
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

/* Objects of one type and length often come in a row, and then no size has to be waited for.
 * Promotes such a row, and returns its end. */
TN_HOT uintptr_t promote_alike(uintptr_t start, uintptr_t limit, size_t prefix,
                               tn_recorder *recorder, size_t *objects) {
    uintptr_t first_word = *(tn_word *)start, header = *tn_header_of((void *)(start + prefix));
    size_t size = prefix + tn_body_size((void *)(start + prefix), header);
    do {
        promote((void *)(start + prefix), header, recorder);
        ++*objects;
        start += size;
    } while (start < limit && *(tn_word *)start == first_word &&
             *tn_header_of((void *)(start + prefix)) == header);
    return start;
}

/* Promotes the run at `start`, and returns its end. */
TN_HOT uintptr_t promote_run(uintptr_t start, uintptr_t limit, tn_recorder *recorder,
                             size_t *objects) {
    do {
        __builtin_prefetch((void *)(start + 2048), 1);
        /* A branch, unlike tn_object_from's arithmetic, lets the processor run ahead. */
        start = *(tn_word *)start & TN_LENGTH_TAG_
                    ? promote_alike(start, limit, 2 * TN_WORD, recorder, objects)
                    : promote_alike(start, limit, TN_WORD, recorder, objects);
    } while (start < limit && *(tn_word *)start);
    return start;
}

TN_HOT tn_promoted promote_objects(tn_memory *memory, tn_region *region, tn_recorder *recorder) {
    tn_promoted promoted = {0};
    uintptr_t limit = region->exact ? 0 : tn_region_end(memory, region);
    uintptr_t end = tn_region_start(memory, region);
    for (void *object; (object = tn_region_object_from(memory, region, end));) {
        uintptr_t start = tn_object_start(object);
        end = promote_run(start, limit, recorder, &promoted.objects);
        promoted.bytes += end - start;
    }
    return promoted;
}

tn_promoted tn_promote_region(tn_memory *memory, tn_region *region, tn_recorder *recorder) {
    return recorder ? promote_objects(memory, region, recorder)
                    : promote_objects(memory, region, NULL);
}

static void record_remembered_slots(tn_recorder *recorder) {
    TN_FOR_EACH_IN_BAG (entry, &recorder->barrier->remembered) {
        if (*entry & TN_INTO_CANDIDATE)
            record_current_target(recorder, tn_entry_slot(*entry));
        else if (*entry & TN_WHOLE_OBJECT && tn_claim_whole_object(tn_entry_object(*entry)))
            tn_recorder_scan(recorder, tn_entry_object(*entry), tn_record_current_target, recorder);
    }
}

tn_promoted tn_promote_nursery(tn_nursery *nursery, tn_barrier *barrier,
                               tn_candidates *candidates) {
    tn_memory *memory = barrier->memory;
    tn_recorder recorder;
    tn_recorder_init(&recorder, barrier, candidates);
    /* Nothing will be young, so only references into candidates are left to record. */
    bool recording = tn_candidates_exist(candidates);
    tn_region *regions = tn_nursery_take_regions(nursery);
    for (tn_region *region = regions; region; region = region->next)
        tn_region_change_flags(memory, region, TN_YOUNG | TN_AGE_BITS, 0);
    tn_promoted all = {0};
    for (tn_region *region = regions; region; region = region->next) {
        tn_promoted promoted = tn_promote_region(memory, region, recording ? &recorder : NULL);
        all.bytes += region->live_bytes = promoted.bytes;
        all.objects += promoted.objects;
    }
    if (recording) record_remembered_slots(&recorder);
    tn_slot_batch_flush(&recorder.batch);
    tn_remembered_discard(barrier);
    return all;
}
