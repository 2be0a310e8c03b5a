/* The part of weak slots in a trace. */
#include "runtime/services/weak_slots.h"

/* Of those that keep something when proxies are missing. Only a chain needs more. */
#define MOST_PASSES 8

typedef struct sorter {
    tn_memory *memory;
    tn_bag *holders;
    void *object;
    tn_kinded_fn visit;
    void *context;
    bool has_tried, is_listed;
} sorter;

bool tn_list_weak_holder(tn_memory *memory, tn_bag *holders, const void *object) {
    bool listed = tn_bag_add(memory, holders, (uintptr_t)object);
    if (!listed) TN_STORE(memory->kept_weak_slots, true);
    return listed;
}

static bool is_listed(sorter *self) {
    if (!self->has_tried)
        self->is_listed = tn_list_weak_holder(self->memory, self->holders, self->object);
    self->has_tried = true;
    return self->is_listed;
}

static void pass_if_strong(void *context, tn_word *slot, unsigned kind) {
    sorter *self = context;
    if (kind & TN_INNER && tn_points_into(self->object, TN_LOAD(*slot))) return;
    if (!(kind & TN_WEAK) || !is_listed(self)) self->visit(self->context, slot, kind);
}

void tn_each_strong_slot(tn_memory *memory, tn_bag *holders, void *object, tn_kinded_fn visit,
                         void *context) {
    const tn_layout *layout = tn_layout_of(object);
    sorter self = {memory, holders, object, visit, context, false, false};
    if (!(tn_layout_traits(layout) & (TN_LAYOUT_WEAK_SLOTS | TN_LAYOUT_INNER | TN_LAYOUT_TRACED_)))
        tn_each_slot_as(object, visit, context);
    else if (tn_tail_kind(layout) & TN_WEAK && is_listed(&self))
        tn_each_fixed_slot(object, layout, pass_if_strong, &self);
    else
        tn_each_slot_as(object, pass_if_strong, &self);
}

void tn_trace_object(tn_tracer *tracer, void *object, tn_slot_fn visit, void *context) {
    tn_memory *memory = &tracer->heap->memory;
    if (tn_layout_of(object)->flags & TN_LAYOUT_WEAK)
        tn_weak_scan(tracer, object);
    else
        tn_each_strong_slot(memory, &tracer->new_holders, object, tn_pass_plainly,
                            &(tn_plain_visitor){memory, visit, context});
}

typedef struct pass {
    tn_tracer *tracer;
    void *holder;
    bool makes_proxies, keeps_all, kept_any;
} pass;

static tn_word value_in(const pass *self, const tn_word *slot, unsigned kind) {
    return tn_plain_value(&self->tracer->heap->memory.encoding, TN_LOAD(*slot), kind);
}

/* An ephemeron is visited at its key, even if its value was listed. */
static void visit_item(pass *self, uintptr_t item, tn_kinded_fn visit) {
    tn_word *slot = tn_entry_slot(item);
    unsigned kind = tn_entry_kind(item);
    self->holder = kind ? NULL : slot;
    if (!kind)
        tn_each_slot_as(slot, visit, self);
    else if (kind & TN_IS_VALUE)
        visit(self, tn_mate_of(slot, kind), tn_mate_kind(kind));
    else
        visit(self, slot, kind);
}

typedef struct proxy {
    tn_word header;
    tn_weak weak;
} proxy;

static void add_proxy(tn_tracer *tracer, uintptr_t key, uintptr_t value) {
    const size_t words = sizeof(proxy) / TN_WORD;
    tn_packet *packet = tracer->proxies.first;
    bool is_new = !packet || packet->count + words > TN_PACKET_CAPACITY;
    if (is_new && !(packet = tn_packet_new(&tracer->heap->memory))) {
        tracer->lacks_proxies = true;
        return;
    }
    proxy *added = (proxy *)&packet->items[packet->count];
    packet->count += words;
    if (is_new) tn_bag_add_packet(&tracer->proxies, packet);
    *added = (proxy){0, {key, value, NULL}};
    tn_weak_put_off(&tracer->undecided, &added->weak);
}

/* The slots themselves change only at the end, so that each is recorded once. */
static void keep_value_if_due(void *context, tn_word *slot, unsigned kind) {
    pass *self = context;
    tn_tracer *tracer = self->tracer;
    if (!(kind & TN_IS_KEY)) return;
    tn_word key = value_in(self, slot, kind), value = value_in(self, slot + 1, tn_mate_kind(kind));
    if (tracer->survives(tracer, &value)) return;
    tracer->heap->paths.ephemeron_steps++;
    if (tracer->survives(tracer, &key)) {
        tracer->keep(tracer, NULL, &key);
        if (tracer->is_doomed && tracer->is_doomed(tracer, key)) return;
    } else if (self->keeps_all) {
        TN_STORE(tracer->heap->memory.kept_weak_slots, true);
    } else {
        if (self->makes_proxies) add_proxy(tracer, key, value);
        return;
    }
    tracer->keep(tracer, NULL, &value);
    self->kept_any = true;
}

static bool may_have_ephemerons(uintptr_t item) {
    return tn_entry_kind(item)
               ? tn_entry_kind(item) & (TN_IS_KEY | TN_IS_VALUE)
               : tn_layout_traits(tn_layout_of((void *)item)) & TN_FIXED_KIND_(TN_WEAK);
}

static void keep_values_in(pass *self, const tn_packet *packet) {
    for (size_t i = 0; i < packet->count; i++)
        if (may_have_ephemerons(packet->items[i]))
            visit_item(self, packet->items[i], keep_value_if_due);
}

bool tn_weak_trace_ready(tn_tracer *tracer) {
    pass self = {.tracer = tracer,
                 .makes_proxies = true,
                 .keeps_all = tracer->passes_without_proxies >= MOST_PASSES};
    for (tn_packet *packet;
         !self.kept_any && (packet = tn_bag_take_packet(&tracer->new_holders));) {
        keep_values_in(&self, packet);
        tn_bag_add_packet(&tracer->holders, packet);
    }
    if (self.kept_any || tn_weak_cells_trace_ready(tracer)) return true;
    self.makes_proxies = false;
    for (const tn_packet *packet = tracer->holders.first; packet; packet = packet->next)
        keep_values_in(&self, packet);
    tracer->passes_without_proxies += tracer->lacks_proxies;
    return self.kept_any;
}

static void keep_plainly(void *context, tn_word *slot) {
    tn_tracer *tracer = context;
    tracer->keep(tracer, NULL, slot);
}

static void keep(const pass *self, tn_word *slot, unsigned kind) {
    tn_tracer *tracer = self->tracer;
    if (tracer->keep_as)
        tracer->keep_as(tracer, self->holder, slot, kind);
    else
        tn_visit_plainly(&tracer->heap->memory, slot, kind, keep_plainly, tracer);
}

static void clear(const pass *self, tn_word *slot, unsigned kind) {
    tn_tracer *tracer = self->tracer;
    if (tracer->drop) tracer->drop(tracer, self->holder, value_in(self, slot, kind));
    TN_STORE(*slot, TN_CLEARED);
}

static bool is_alive(tn_tracer *tracer, tn_word value) {
    if (!tracer->survives(tracer, &value)) return false;
    if (!tracer->is_doomed) return true;
    tracer->keep(tracer, NULL, &value); /* for its new address */
    return !tracer->is_doomed(tracer, value);
}

static void judge(void *context, tn_word *slot, unsigned kind) {
    const pass *self = context;
    if (!(kind & TN_WEAK) || kind & TN_IS_VALUE) return;
    bool alive = is_alive(self->tracer, value_in(self, slot, kind));
    (alive ? keep : clear)(self, slot, kind);
    if (kind & TN_IS_KEY) (alive ? keep : clear)(self, slot + 1, tn_mate_kind(kind));
    self->tracer->heap->stats.weak_cleared += !alive;
}

/* The slots of a big table that were stored into are as scattered as their objects. */
TN_HOT void prefetch_ahead(const tn_tracer *tracer, const tn_packet *packet, size_t i) {
    const size_t distance = 12;
    if (i + 2 * distance < packet->count)
        __builtin_prefetch(tn_entry_slot(packet->items[i + 2 * distance]), 1);
    if (i + distance < packet->count && tn_entry_kind(packet->items[i + distance]))
        __builtin_prefetch(tn_header_of(tn_address_in(
            &tracer->heap->memory.encoding, *tn_entry_slot(packet->items[i + distance]))));
}

static void forget_all(tn_tracer *tracer) {
    tn_bag_clear(&tracer->heap->memory, &tracer->new_holders);
    tn_bag_clear(&tracer->heap->memory, &tracer->holders);
    tn_bag_clear(&tracer->heap->memory, &tracer->proxies);
    tracer->lacks_proxies = false;
    tracer->passes_without_proxies = 0;
}

void tn_weak_clear_waiting(tn_tracer *tracer) {
    pass self = {.tracer = tracer};
    tn_weak_cells_clear_waiting(tracer);
    for (const tn_packet *packet = tracer->holders.first; packet; packet = packet->next) {
        for (size_t i = 0; i < packet->count; i++) {
            prefetch_ahead(tracer, packet, i);
            visit_item(&self, packet->items[i], judge);
        }
    }
    forget_all(tracer);
}

void tn_weak_abandon(tn_tracer *tracer) {
    tn_weak_cells_abandon(tracer);
    forget_all(tracer);
}
