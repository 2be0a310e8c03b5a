/* One array, with the settled samples before the recent ones. A sample that ends leaves its entry
 * behind, and entries are closed up when that costs no more than making or ending them did. */
#include "runtime/inspect/samples.h"
#include "runtime/inspect/names.h"
#include "runtime/memory/bitmap.h"

typedef enum stage { NEW, SURVIVED, PROMOTED } stage;

typedef struct sample {
    tn_word slot; /* 0 once it has ended */
    uint64_t weight;
    size_t size;
    uint32_t site;
    stage stage;
} sample;

static tn_samples *samples_of(tn_tracker *tracker) {
    return TN_CONTAINER(tracker, tn_samples, tracker);
}

static sample *sample_at(const tn_samples *samples, size_t position) {
    return TN_ITEMS(samples->all, sample) + position;
}

static void *object_in(const tn_samples *samples, tn_word slot) {
    return tn_address_in(&samples->heap->memory.encoding, slot);
}

static void pass_filter(tn_samples *samples, const sample *entry) {
    tn_bit_set(samples->tracker.filter, tn_tracker_filter_bit(object_in(samples, entry->slot)));
}

/* The entry may have changed from `before`. */
static void note_departure(tn_samples *samples, const sample *entry, tn_word before) {
    if (entry->slot == before) return;
    tn_former_sites_add(&samples->former, samples->heap, object_in(samples, before), entry->site);
    samples->ended += !entry->slot;
}

static void judge(tn_tracker *tracker, tn_tracer *tracer, tn_scope scope) {
    tn_samples *samples = samples_of(tracker);
    pthread_mutex_lock(&samples->lock);
    for (size_t i = scope == TN_RECENT_ONLY ? samples->settled : 0; i < samples->all.count; i++) {
        sample *entry = sample_at(samples, i);
        tn_word before = entry->slot;
        if (!before) continue;
        samples->heap->paths.samples_judged++;
        if (tracer->survives(tracer, &entry->slot))
            tracer->keep(tracer, NULL, &entry->slot);
        else
            entry->slot = 0;
        note_departure(samples, entry, before);
    }
    pthread_mutex_unlock(&samples->lock);
}

static void move(tn_tracker *tracker, tn_slot_fn update, void *context) {
    tn_samples *samples = samples_of(tracker);
    pthread_mutex_lock(&samples->lock);
    for (size_t i = 0; i < samples->all.count; i++) {
        sample *entry = sample_at(samples, i);
        tn_word before = entry->slot;
        if (before) update(context, &entry->slot);
        note_departure(samples, entry, before);
    }
    pthread_mutex_unlock(&samples->lock);
}

static void unsettle(tn_tracker *tracker) { samples_of(tracker)->settled = 0; }

static sample *search_from(const tn_samples *samples, size_t first, const void *object) {
    for (size_t i = first; object && i < samples->all.count; i++)
        if (object_in(samples, sample_at(samples, i)->slot) == object) return sample_at(samples, i);
    return NULL;
}

/* A position may be out of date, so the entry has the last word. */
static sample *look_up(tn_samples *samples, const void *object) {
    for (; samples->indexed < samples->all.count; samples->indexed++) {
        void *each = object_in(samples, sample_at(samples, samples->indexed)->slot);
        if (!each) continue;
        size_t *position = tn_hash_map_add(&samples->positions, (uintptr_t)each);
        if (!position) break;
        *position = samples->indexed;
    }
    const size_t *position = tn_hash_map_find(&samples->positions, (uintptr_t)object);
    sample *entry = position && *position < samples->indexed ? sample_at(samples, *position) : NULL;
    return entry && object_in(samples, entry->slot) == object
               ? entry
               : search_from(samples, samples->indexed, object);
}

static void freed(tn_tracker *tracker, const void *object) {
    tn_samples *samples = samples_of(tracker);
    pthread_mutex_lock(&samples->lock);
    sample *entry = look_up(samples, object);
    if (entry) {
        tn_word before = entry->slot;
        entry->slot = 0;
        note_departure(samples, entry, before);
    }
    pthread_mutex_unlock(&samples->lock);
}

void tn_samples_start(tn_samples *samples, tn_heap *heap) {
    samples->tracker.judge = judge;
    samples->tracker.move = move;
    samples->tracker.unsettle = unsettle;
    samples->tracker.freed = freed;
    samples->heap = heap;
    pthread_mutex_init(&samples->lock, NULL);
    heap->tracker = &samples->tracker;
}

void tn_samples_free(tn_samples *samples) {
    samples->heap->tracker = NULL;
    pthread_mutex_destroy(&samples->lock);
    tn_sites_free(&samples->sites);
    tn_former_sites_free(&samples->former);
    tn_array_free(&samples->all);
    tn_hash_map_free(&samples->positions);
}

void tn_samples_add(tn_samples *samples, void *object, size_t size, uint64_t weight,
                    const uintptr_t *stack, size_t depth) {
    const char *type = tn_type_name(tn_layout_of(object));
    pthread_mutex_lock(&samples->lock);
    uint32_t site = tn_sites_enter(&samples->sites, stack, depth, type);
    sample *entry = site == TN_NO_SITE ? NULL : TN_APPEND(&samples->all, sample);
    if (entry) {
        *entry =
            (sample){tn_encode(&samples->heap->memory.encoding, object), weight, size, site, NEW};
        pass_filter(samples, entry);
    }
    if (entry && weight) {
        tn_amount_add(&tn_site_at(&samples->sites, site)->allocated, weight, size);
        TN_ADD(samples->estimated_bytes, weight);
    }
    samples->incomplete |= !entry;
    pthread_mutex_unlock(&samples->lock);
}

/* Where there are no generations, surviving a collection counts as promotion. Returns whether the
 * sample is still recent. */
static bool age(tn_samples *samples, sample *entry, bool after_minor) {
    unsigned flags = tn_flags_of_value(&samples->heap->memory, entry->slot);
    if (entry->stage != PROMOTED) {
        entry->stage = after_minor && flags & TN_YOUNG ? SURVIVED : PROMOTED;
        if (entry->stage == PROMOTED && entry->weight)
            tn_amount_add(&tn_site_at(&samples->sites, entry->site)->promoted, entry->weight,
                          entry->size);
    }
    return flags & TN_FILTER_BITS_;
}

/* Drops the recent entries that have ended, and settles what it can of the others. */
static void sort_recent(tn_samples *samples, bool after_minor) {
    size_t count = samples->settled;
    samples->indexed = tn_min(samples->indexed, count);
    for (size_t i = count; i < samples->all.count; i++) {
        sample entry = *sample_at(samples, i);
        if (!entry.slot) {
            samples->ended--;
            continue;
        }
        size_t position = count++;
        if (!age(samples, &entry, after_minor)) {
            *sample_at(samples, position) = *sample_at(samples, samples->settled);
            position = samples->settled++;
        }
        *sample_at(samples, position) = entry;
    }
    samples->all.count = count;
}

/* The filter and the index only ever gain addresses, so they too are started afresh. */
static void renew_lookups(tn_samples *samples) {
    tn_hash_map_clear(&samples->positions);
    samples->indexed = 0;
    memset(samples->tracker.filter, 0, sizeof samples->tracker.filter);
    for (size_t i = 0; i < samples->all.count; i++)
        if (sample_at(samples, i)->slot) pass_filter(samples, sample_at(samples, i));
}

void tn_samples_after_collection(tn_samples *samples) {
    uint64_t minors = samples->heap->stats.minor_collections;
    bool after_minor = minors != samples->minor_collections;
    pthread_mutex_lock(&samples->lock);
    samples->minor_collections = minors;
    samples->has_collected = true;
    sort_recent(samples, after_minor);
    if (samples->ended > samples->all.count / 2) {
        samples->settled = 0;
        sort_recent(samples, after_minor);
    }
    if (samples->positions.count > 2 * samples->all.count + 64) renew_lookups(samples);
    pthread_mutex_unlock(&samples->lock);
}

uint32_t tn_samples_site_of(const tn_samples *samples, const void *object) {
    const sample *entry = search_from(samples, 0, object);
    return entry ? entry->site : TN_NO_SITE;
}

/* Most new objects are garbage already, so they count only if nothing else is known. */
void tn_samples_count_live(tn_samples *samples) {
    for (size_t i = 0; i < samples->sites.all.count; i++)
        tn_site_at(&samples->sites, i)->live = (tn_amount){0};
    for (size_t i = 0; i < samples->all.count; i++) {
        const sample *entry = sample_at(samples, i);
        if (entry->slot && (entry->stage != NEW || !samples->has_collected))
            tn_amount_add(&tn_site_at(&samples->sites, entry->site)->live, entry->weight,
                          entry->size);
    }
}
