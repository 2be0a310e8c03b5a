/* The marking loop: a side bitmap, a bounded stack with a prefetch queue in front of it, and big
 * arrays in slices. It may run beside the mutators, so it reads slots atomically. */
#include "common/marking/marker.h"
#include "barrier/remembered.h"
#include "common/marking/reversal.h"
#include "common/marking/slot_order.h"
#include "runtime/memory/regions.h"
#include <string.h>

#define STEP_WORK 2048 /* objects and slots */
#define MARK_PREFETCH_DISTANCE 24
#define SLICE_SHIFT 48
#define SLICE_LENGTH 512
#define MOST_SLICES 65535

void tn_marker_init(tn_marker *marker, tn_mark_pool *pool, tn_slot_sink *sink) {
    size_t test_limit = pool->heap->hooks.mark_stack_limit;
    marker->pool = pool;
    marker->memory = &pool->heap->memory;
    marker->tracer = NULL;
    marker->undecided = NULL;
    marker->weak_holders = (tn_bag){0};
    marker->count = marker->bytes = marker->objects = 0;
    marker->limit = test_limit ? tn_min(test_limit, TN_MARK_STACK_SIZE) : TN_MARK_STACK_SIZE;
    marker->batch.sink = sink;
    marker->batch.count = 0;
    memset(marker->tallies, 0, sizeof marker->tallies);
}

void tn_marker_share(tn_marker *marker, size_t count) {
    tn_mark_pool *pool = marker->pool;
    size_t most_packets = tn_most_grey_packets(pool);
    size_t shared = 0;
    tn_os_lock_briefly(pool->lock);
    for (tn_packet *packet; shared < count && pool->grey.packets < most_packets &&
                            (packet = tn_packet_new(marker->memory));) {
        packet->count = tn_min(count - shared, TN_PACKET_CAPACITY);
        memcpy(packet->items, marker->stack + shared, packet->count * TN_WORD);
        shared += packet->count;
        tn_bag_add_packet(&pool->grey, packet);
    }
    if (shared && pool->contended) tn_workers_wake(pool->workers);
    pthread_mutex_unlock(pool->lock);
    marker->count -= shared;
    if (shared) memmove(marker->stack, marker->stack + shared, marker->count * TN_WORD);
}

static void defer(tn_marker *marker, void *object) {
    tn_os_lock_briefly(marker->pool->lock);
    tn_grey_add(marker->memory, &marker->pool->deferred, object);
    pthread_mutex_unlock(marker->pool->lock);
}

static bool make_room(tn_marker *marker) {
    if (marker->count >= marker->limit)
        tn_marker_share(marker, tn_min(marker->count, 2 * (size_t)TN_PACKET_CAPACITY));
    return marker->count < marker->limit;
}

TN_NOINLINE static void push_on_full_stack(tn_marker *marker, void *object) {
    tn_mark_pool *pool = marker->pool;
    if (make_room(marker)) {
        marker->stack[marker->count++] = (uintptr_t)object;
    } else if (pool->reverses_pointers && tn_can_be_reversed(tn_header(object))) {
        pool->heap->paths.pointer_reversals++;
        marker->objects += tn_mark_by_pointer_reversal(marker->memory, object, &pool->deferred);
    } else {
        TN_ADD(pool->overflows, 1);
        defer(marker, object);
    }
}

/* The inner loop's copy of what it needs, in a form that stays in registers. While one is open, it
 * and not the marker knows the top of the stack. */
typedef struct view {
    tn_marker *marker;
    uintptr_t first_object; /* the lowest address that an object can have */
    size_t size;
    uintptr_t address_mask;
    const tn_encoding *encoding;
    const uint8_t *flags;
    uint64_t *marks;
    uintptr_t *top, *limit;
    tn_region *regions;
    size_t bytes; /* marked, and not yet added to the marker's */
    bool contended, tagged;
} view;

TN_HOT view open_view(tn_marker *marker, bool contended, bool tagged) {
    const tn_memory *memory = marker->memory;
    return (view){marker,
                  memory->base + TN_WORD,
                  memory->size,
                  memory->encoding.rule.address_mask,
                  &memory->encoding,
                  memory->flags,
                  memory->marks,
                  marker->stack + marker->count,
                  marker->stack + marker->limit,
                  memory->regions,
                  0,
                  contended,
                  tagged};
}

TN_HOT void close_view(view *v) {
    v->marker->count = (size_t)(v->top - v->marker->stack);
    v->marker->bytes += v->bytes;
}

/* Runs a statement that uses the marker's stack. */
#define OUTSIDE_VIEW(v, statement)                                    \
    do {                                                              \
        (v)->marker->count = (size_t)((v)->top - (v)->marker->stack); \
        statement;                                                    \
        (v)->top = (v)->marker->stack + (v)->marker->count;           \
    } while (0)

static void settle_tally(tn_region_tally *tally) {
    if (tally->bytes) TN_ADD(tally->region->marked_bytes, tally->bytes);
    tally->bytes = 0;
}

TN_HOT size_t region_index(const view *v, const void *object) {
    return ((uintptr_t)object - v->first_object) >> TN_REGION_SHIFT;
}

TN_HOT void count_object(view *v, const void *object, tn_region *region, size_t size) {
    size_t index = region_index(v, object);
    v->bytes += size;
    if (!v->contended) {
        TN_STORE(region->marked_bytes, region->marked_bytes + size);
        return;
    }
    tn_region_tally *tally = &v->marker->tallies[index % TN_COUNT_OF(v->marker->tallies)];
    if (tally->region != region) settle_tally(tally);
    *tally = (tn_region_tally){region, tally->bytes + size};
}

TN_HOT void mark(view *v, void *object, uintptr_t entry) {
    size_t offset = (uintptr_t)object - v->first_object;
    if (offset >= v->size) return;
    unsigned flags = TN_LOAD(v->flags[offset >> TN_UNIT_SHIFT]);
    if (!(flags & TN_TRACED)) return;
    if (flags & TN_CANDIDATE && entry)
        tn_slot_batch_add(&v->marker->batch, v->marker->memory, entry, object);
    uint64_t *word = &v->marks[offset / TN_WORD / 64], bit = tn_bit_mask(offset / TN_WORD);
    uint64_t before = TN_LOAD(*word);
    if (before & bit) return;
    if (!v->contended)
        TN_STORE(*word, before | bit);
    else if (__atomic_fetch_or(word, bit, __ATOMIC_RELAXED) & bit)
        return;
    if (TN_LIKELY(v->top < v->limit))
        *v->top++ = (uintptr_t)object;
    else
        OUTSIDE_VIEW(v, push_on_full_stack(v->marker, object));
}

TN_HOT void *target_as(const view *v, const tn_word *slot, unsigned kind) {
    uintptr_t value = TN_LOAD(*slot), address = value & v->address_mask;
    if (!v->tagged || kind & TN_POINTER) return (void *)value;
    /* Few immediates look like an address in the heap, and that test needs only registers. */
    return address - v->first_object < v->size && tn_has_reference_tag(v->encoding, value)
               ? (void *)address
               : NULL;
}
TN_HOT void *target_of(const view *v, const tn_word *slot) { return target_as(v, slot, 0); }

TN_HOT void mark_slot(view *v, const tn_word *slot, unsigned kind) {
    mark(v, target_as(v, slot, kind), tn_slot_entry(slot, v->tagged ? kind : 0));
}

static void mark_one(tn_marker *marker, void *object, uintptr_t entry) {
    view v = open_view(marker, marker->pool->contended, false);
    mark(&v, object, entry);
    close_view(&v);
}

void tn_marker_mark_object(tn_marker *marker, void *object) { mark_one(marker, object, 0); }

void tn_marker_mark_slot(tn_marker *marker, const tn_word *slot, unsigned kind, uintptr_t entry) {
    mark_one(marker, tn_referent(marker->memory, TN_LOAD(*slot), kind), entry);
}

TN_HOT void prefetch_mark(const view *v, const tn_word *slot) {
    size_t offset = (TN_LOAD(*slot) & v->address_mask) - v->first_object;
    __builtin_prefetch(&v->marks[offset < v->size ? offset / TN_WORD / 64 : 0], 1);
}

typedef enum array_kind { SLOTS, LOGGED_VALUES, SORTED_SLOTS } array_kind;

TN_HOT const tn_word *slot_in(const tn_word *items, size_t i, array_kind kind) {
    return kind == SORTED_SLOTS ? (const tn_word *)(items[i] - TN_SORTED_SLOT) : &items[i];
}

/* Marks from many items at once, so that their scattered mark bits can be fetched ahead. */
TN_HOT void mark_array(view *v, const tn_word *items, size_t count, array_kind kind) {
    const size_t ahead = MARK_PREFETCH_DISTANCE;
    if (count > 2 * ahead) {
        for (size_t i = 0; kind == SORTED_SLOTS && i < 2 * ahead; i++)
            __builtin_prefetch(slot_in(items, i, kind));
        for (size_t i = 0; i < ahead; i++) prefetch_mark(v, slot_in(items, i, kind));
    }
    for (size_t i = 0; i < count; i++) {
        if (kind == SORTED_SLOTS && i + 2 * ahead < count)
            __builtin_prefetch(slot_in(items, i + 2 * ahead, kind));
        if (i + ahead < count) prefetch_mark(v, slot_in(items, i + ahead, kind));
        const tn_word *slot = slot_in(items, i, kind);
        mark(v, target_of(v, slot), kind == LOGGED_VALUES ? 0 : (uintptr_t)slot);
    }
}

TN_HOT void mark_root_slot(view *v, const tn_word *slot, unsigned kind) {
    mark(v, target_as(v, slot, kind), 0);
}
static void visit_root_slot(void *marker, tn_word *slot, unsigned kind) {
    tn_marker_mark_slot(marker, slot, kind, 0);
}

void tn_marker_mark_roots_in(tn_marker *marker, void *object) {
    const tn_layout *layout = tn_header_layout(tn_header(object));
    if (!tn_layout_is_simple(layout)) {
        tn_each_slot_as(object, visit_root_slot, marker);
        return;
    }
    view v = open_view(marker, false, true);
    TN_EACH_SIMPLE_SLOT(object, layout, mark_root_slot, &v);
    close_view(&v);
}

static void visit_slot(void *marker, tn_word *slot, unsigned kind) {
    tn_marker_mark_slot(marker, slot, kind, tn_slot_entry(slot, kind));
}

static void visit_if_strong(void *marker, tn_word *slot, unsigned kind) {
    if (!(kind & TN_WEAK)) visit_slot(marker, slot, kind);
}

/* An inner pointer that has been stored since the marker looked is the barrier's concern. */
static void visit_unless_inner(void *marker, tn_word *slot, unsigned kind) {
    if (!(kind & TN_INNER)) visit_slot(marker, slot, kind);
}

typedef struct whole_object {
    tn_marker *marker;
    uintptr_t entry;
} whole_object;

static void visit_traced_slot(void *context, tn_word *slot, unsigned kind) {
    const whole_object *whole = context;
    tn_marker_mark_slot(whole->marker, slot, kind, whole->entry);
}

TN_HOT uintptr_t slice_entry(const void *object, size_t slice) {
    return (uintptr_t)object | slice << SLICE_SHIFT;
}

/* Leaves several slices to the pool in sorted order, if that pays. Returns whether it did. */
TN_NOINLINE static bool sort_slices(tn_marker *marker, void *object, const tn_layout *layout,
                                    size_t step, size_t slice) {
    size_t slices = marker->pool->sorting.batch / step;
    if (!slices || (slice - 1) % slices) return false;
    size_t from = (slice - 1) * step, left = tn_length(object) - from;
    return tn_pool_sorted_slots(marker->pool, tn_tail_slots(object, layout) + from,
                                tn_min(slices * step, left),
                                slices * step < left ? slice_entry(object, slice + slices) : 0);
}

/* Scans one slice of a tail, numbered from 1, and leaves an entry for the next. Returns about how
 * many slots it looked at. */
TN_HOT size_t scan_slice(view *v, void *object, const tn_layout *layout, size_t slice) {
    size_t length = tn_length(object), from = 0, to = length;
    bool plain_slots = (layout->flags & TN_LAYOUT_TAIL) == TN_TAIL_REFS && !tn_tail_kind(layout);
    if (TN_UNLIKELY(length > SLICE_LENGTH)) {
        size_t step = tn_max(SLICE_LENGTH, length / MOST_SLICES + 1);
        if (plain_slots && sort_slices(v->marker, object, layout, step, slice))
            return TN_MOST_SORTED;
        bool continues = false;
        from = (slice - 1) * step;
        OUTSIDE_VIEW(v, continues = from + step < length && make_room(v->marker));
        if (continues) {
            to = from + step;
            *v->top++ = slice_entry(object, slice + 1);
        }
    }
    if (plain_slots)
        mark_array(v, tn_tail_slots(object, layout) + from, to - from, SLOTS);
    else
        OUTSIDE_VIEW(v, tn_each_tail_slot(object, layout, from, to, visit_if_strong, v->marker));
    return to - from;
}

bool tn_marking_keeps(const tn_memory *memory, const tn_word *slot) {
    void *object = tn_decode(&memory->encoding, TN_LOAD(*slot));
    size_t bit = tn_bit_of(memory, object);
    return !(tn_flags_of(memory, object) & TN_TRACED) ||
           TN_LOAD(memory->marks[bit / 64]) & tn_bit_mask(bit);
}

/* One whose key is marked is an ordinary object, until finalizers bring keys back. */
static void scan_weak(tn_marker *marker, tn_weak *weak) {
    if (marker->tracer) {
        tn_weak_scan(marker->tracer, weak);
    } else if (!marker->pool->finalizers_judged && tn_marking_keeps(marker->memory, &weak->key)) {
        visit_slot(marker, &weak->key, 0);
        visit_slot(marker, &weak->value, 0);
    } else {
        if (!marker->undecided) marker->last_undecided = weak;
        tn_weak_put_off(&marker->undecided, weak);
    }
}

static bool needs_pause_to_scan(const tn_marker *marker, void *object, uintptr_t header) {
    unsigned traits = tn_layout_traits(tn_header_layout(header));
    return header & TN_AWAITED || traits & TN_LAYOUT_TRACED_ ||
           (traits & TN_LAYOUT_INNER && tn_has_outward_inner_pointers(marker->memory, object));
}

/* Returns whether the tail is left to scan. */
static bool scan_up_to_tail(tn_marker *marker, void *object, const tn_layout *layout) {
    tn_bag *holders = marker->tracer ? &marker->tracer->new_holders : &marker->weak_holders;
    if (tn_layout_traits(layout) & TN_LAYOUT_INNER) {
        tn_each_strong_slot(marker->memory, holders, object,
                            marker->tracer ? visit_slot : visit_unless_inner, marker);
        return false;
    }
    if (layout->flags & TN_LAYOUT_TRACED_) {
        tn_each_strong_slot(marker->memory, holders, object, visit_traced_slot,
                            &(whole_object){marker, tn_whole_entry(object)});
        return false;
    }
    if (tn_layout_traits(layout) & TN_LAYOUT_WEAK_SLOTS &&
        !tn_list_weak_holder(marker->memory, holders, object)) {
        tn_each_slot_as(object, visit_slot, marker);
        return false;
    }
    tn_each_fixed_slot(object, layout, visit_if_strong, marker);
    return (layout->flags & TN_LAYOUT_TAIL) >= TN_TAIL_REFS && !(tn_tail_kind(layout) & TN_WEAK);
}

TN_NOINLINE void tn_marker_scan(tn_marker *marker, void *object) {
    uintptr_t header = tn_header(object);
    const tn_layout *layout = tn_header_layout(header);
    bool is_weak = layout->flags & TN_LAYOUT_WEAK;
    if (!marker->tracer && needs_pause_to_scan(marker, object, header)) {
        defer(marker, object);
        return;
    }
    if (header & TN_AWAITED) {
        tn_clear_flags(object, TN_AWAITED);
        tn_weak_key_reached(marker->tracer, object);
    }
    if (is_weak) scan_weak(marker, object);
    bool has_tail = !is_weak && scan_up_to_tail(marker, object, layout);

    view v = open_view(marker, marker->pool->contended, true);
    if (has_tail) scan_slice(&v, object, layout, 1);
    tn_region *region = tn_region_of(marker->memory, object);
    if (header & TN_PINNED && !region->is_large) TN_STORE(region->has_pins, true);
    count_object(&v, object, region, tn_object_size(object));
    marker->objects++;
    close_view(&v);
}

TN_HOT void *entry_object(uintptr_t entry) { return (void *)(entry & TN_HEADER_LAYOUT_); }

/* Returns the work done beyond that of one plain object. */
TN_HOT size_t scan_entry(view *v, uintptr_t entry, size_t *objects) {
    void *object = entry_object(entry);
    uintptr_t header = tn_header(object);
    const tn_layout *layout = tn_header_layout(header);
    size_t slice = entry >> SLICE_SHIFT;
    if (TN_LIKELY(!slice)) {
        if (TN_UNLIKELY(!tn_layout_is_simple(layout) ||
                        header & (TN_AWAITED | TN_HASH_STORED | TN_PINNED))) {
            OUTSIDE_VIEW(v, tn_marker_scan(v->marker, object));
            return STEP_WORK / 64;
        }
        ++*objects;
        count_object(v, object, &v->regions[region_index(v, object)],
                     tn_prefix_size(layout) + tn_payload_size(object, layout));
        TN_FOR_EACH_MAPPED_SLOT (slot, object, layout) mark_slot(v, slot, TN_MAPPED_KIND(layout));
        if (TN_LIKELY(layout->flags != TN_TAIL_REFS)) return 0;
    }
    return scan_slice(v, object, layout, slice ? slice : 1) / 4;
}

/* Each object waits in the queue while it is fetched. */
TN_HOT void scan_through_queue(view *v, size_t *objects) {
    uintptr_t queue[TN_PREFETCH_DEPTH], *bottom = v->marker->stack;
    size_t head = 0, tail = 0;
    for (size_t last = STEP_WORK; (ptrdiff_t)(last - head) > 0;) {
        if (TN_LIKELY(v->top != bottom)) {
            uintptr_t entry = queue[tail++ % TN_PREFETCH_DEPTH] = *--v->top;
            __builtin_prefetch((char *)entry_object(entry) - 2 * TN_WORD, 0, 2);
            __builtin_prefetch((char *)entry_object(entry) + 6 * TN_WORD, 0, 2);
            if (TN_UNLIKELY(tail - head < TN_PREFETCH_DEPTH)) continue;
        } else if (head == tail) {
            break;
        }
        last -= scan_entry(v, queue[head++ % TN_PREFETCH_DEPTH], objects);
    }
    /* The stack has spare room for exactly this. */
    while (tail != head) *v->top++ = queue[--tail % TN_PREFETCH_DEPTH];
}

TN_HOT void scan_stack(tn_marker *marker, bool contended, bool tagged) {
    view v = open_view(marker, contended, tagged);
    size_t objects = 0;
    scan_through_queue(&v, &objects);
    marker->objects += objects;
    close_view(&v);
}

static bool take_from_pool(tn_marker *marker) {
    tn_mark_pool *pool = marker->pool;
    tn_os_lock_briefly(pool->lock);
    bool marked = pool->grey.packets != 0;
    tn_packet *packet = tn_bag_take_packet(marked ? &pool->grey : &pool->log);
    const tn_cell_block *handles = packet ? NULL : pool->handles;
    if (handles) pool->handles = handles->next;
    pthread_mutex_unlock(pool->lock);
    if (handles) {
        const tn_cell_pool *cells = &pool->heap->handles;
        view v = open_view(marker, pool->contended, true);
        mark_array(&v, tn_first_cell(cells, handles), tn_cells_per_block(cells), SLOTS);
        close_view(&v);
    }
    if (!packet) return handles;
    if (marked && !(packet->items[0] & TN_SORTED_SLOT)) {
        memcpy(marker->stack, packet->items, packet->count * TN_WORD);
        marker->count = packet->count;
    } else {
        view v = open_view(marker, pool->contended, true);
        if (marked)
            mark_array(&v, packet->items, packet->count, SORTED_SLOTS);
        else
            mark_array(&v, packet->items, packet->count, LOGGED_VALUES);
        close_view(&v);
    }
    tn_packet_free(marker->memory, packet);
    return true;
}

bool tn_marker_step(tn_marker *marker) {
    if (!marker->count && !take_from_pool(marker)) return false;
    bool tagged = marker->memory->encoding.tagged;
    if (marker->pool->contended)
        scan_stack(marker, true, tagged);
    else if (tagged)
        scan_stack(marker, false, true);
    else
        scan_stack(marker, false, false);
    TN_ADD(marker->pool->marked_bytes, marker->bytes);
    marker->bytes = 0;
    return true;
}

void tn_marker_flush(tn_marker *marker) {
    tn_slot_batch_flush(&marker->batch);
    if (marker->undecided) {
        tn_os_lock_briefly(marker->pool->lock);
        marker->last_undecided->next = marker->pool->undecided;
        marker->pool->undecided = marker->undecided;
        pthread_mutex_unlock(marker->pool->lock);
        marker->undecided = NULL;
    }
    if (marker->weak_holders.packets) {
        tn_os_lock_briefly(marker->pool->lock);
        tn_bag_merge(&marker->pool->weak_holders, &marker->weak_holders);
        pthread_mutex_unlock(marker->pool->lock);
    }
    for (size_t i = 0; i < TN_COUNT_OF(marker->tallies); i++) settle_tally(&marker->tallies[i]);
    TN_ADD(marker->pool->marked_bytes, marker->bytes);
    TN_ADD(marker->pool->marked_objects, marker->objects);
    marker->bytes = marker->objects = 0;
}
