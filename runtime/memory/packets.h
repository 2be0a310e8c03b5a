/* Bags of words, kept in linked packets of one size: the stuff of remembered sets, logs and work
 * lists. A bag belongs to one thread at a time. */
#ifndef TN_PACKETS_H
#define TN_PACKETS_H

#include "runtime/memory/memory.h"

#define TN_PACKET_CAPACITY 510

typedef struct tn_packet {
    struct tn_packet *next;
    size_t count;
    uintptr_t items[TN_PACKET_CAPACITY];
} tn_packet;

/* All zeros is empty. No packet in a bag is empty. */
typedef struct tn_bag {
    tn_packet *first, *last;
    size_t packets;
} tn_bag;

/* An empty packet, or NULL. */
tn_packet *tn_packet_new(tn_memory *memory);
void tn_packet_free(tn_memory *memory, tn_packet *packet);

/* Up to that many freed packets are kept for reuse from now on, and still count against the cap. */
void tn_packets_keep_spare(tn_memory *memory, size_t most);

void tn_bag_add_packet(tn_bag *bag, tn_packet *packet);
/* NULL if the bag is empty. */
tn_packet *tn_bag_take_packet(tn_bag *bag);
/* Moves the contents of `from` into `bag`. */
void tn_bag_merge(tn_bag *bag, tn_bag *from);
void tn_bag_clear(tn_memory *memory, tn_bag *bag);

static inline size_t tn_bag_count(const tn_bag *bag) {
    size_t count = 0;
    for (const tn_packet *packet = bag->first; packet; packet = packet->next)
        count += packet->count;
    return count;
}

/* Keeps only the items that `keeps` accepts. */
void tn_bag_filter(tn_memory *memory, tn_bag *bag,
                   bool (*keeps)(tn_memory *memory, uintptr_t item));

/* Adds `item` if that needs no new packet. */
TN_HOT bool tn_bag_try_add(tn_bag *bag, uintptr_t item) {
    tn_packet *packet = bag->first;
    if (TN_UNLIKELY(!packet || packet->count == TN_PACKET_CAPACITY)) return false;
    packet->items[packet->count++] = item;
    return true;
}

bool tn_bag_add_in_new_packet(tn_memory *memory, tn_bag *bag, uintptr_t item);

/* Returns false when memory runs out. */
TN_HOT bool tn_bag_add(tn_memory *memory, tn_bag *bag, uintptr_t item) {
    return tn_bag_try_add(bag, item) || tn_bag_add_in_new_packet(memory, bag, item);
}

/* Removes the latest item. Returns false if there is none. */
TN_HOT bool tn_bag_take(tn_memory *memory, tn_bag *bag, uintptr_t *item) {
    tn_packet *packet = bag->first;
    if (!packet) return false;
    *item = packet->items[--packet->count];
    if (!packet->count) tn_packet_free(memory, tn_bag_take_packet(bag));
    return true;
}

/* Declares `item`, a pointer to each word in turn. `break` only skips the rest of a packet. */
#define TN_FOR_EACH_IN_BAG(item, bag)                                         \
    for (tn_packet *packet_ = (bag)->first; packet_; packet_ = packet_->next) \
        for (uintptr_t *(item) = packet_->items; (item) < packet_->items + packet_->count; (item)++)

#endif
