/* Bags of words. */
#include "runtime/memory/packets.h"
#include "runtime/memory/side.h"
#include <string.h>

tn_packet *tn_packet_new(tn_memory *memory) {
    tn_packet *packet = tn_side_alloc_optional(memory, sizeof *packet);
    if (packet) packet->count = 0;
    return packet;
}

void tn_packet_free(tn_memory *memory, tn_packet *packet) {
    tn_side_free(memory, packet, sizeof *packet);
}

void tn_bag_add_packet(tn_bag *bag, tn_packet *packet) {
    packet->next = bag->first;
    bag->first = packet;
    if (!bag->packets++) bag->last = packet;
}

tn_packet *tn_bag_take_packet(tn_bag *bag) {
    tn_packet *packet = bag->first;
    if (!packet) return NULL;
    bag->first = packet->next;
    bag->packets--;
    return packet;
}

void tn_bag_merge(tn_bag *bag, tn_bag *from) {
    if (!from->packets) return;
    from->last->next = bag->first;
    bag->first = from->first;
    if (!bag->packets) bag->last = from->last;
    bag->packets += from->packets;
    *from = (tn_bag){0};
}

void tn_bag_clear(tn_memory *memory, tn_bag *bag) {
    while (bag->first) tn_packet_free(memory, tn_bag_take_packet(bag));
}

void tn_bag_filter(tn_memory *memory, tn_bag *bag,
                   bool (*keeps)(tn_memory *memory, uintptr_t item)) {
    tn_bag kept = {0};
    for (tn_packet *packet; (packet = tn_bag_take_packet(bag));) {
        size_t count = 0;
        for (size_t i = 0; i < packet->count; i++)
            if (keeps(memory, packet->items[i])) packet->items[count++] = packet->items[i];
        packet->count = count;
        if (count)
            tn_bag_add_packet(&kept, packet);
        else
            tn_packet_free(memory, packet);
    }
    *bag = kept;
}

size_t tn_bag_try_add_all(tn_bag *bag, const uintptr_t *items, size_t count) {
    tn_packet *packet = bag->first;
    if (!packet) return 0;
    count = tn_min(count, TN_PACKET_CAPACITY - packet->count);
    memcpy(packet->items + packet->count, items, count * TN_WORD);
    packet->count += count;
    return count;
}

bool tn_bag_add_in_new_packet(tn_memory *memory, tn_bag *bag, uintptr_t item) {
    tn_packet *packet = tn_packet_new(memory);
    if (!packet) return false;
    packet->items[packet->count++] = item;
    tn_bag_add_packet(bag, packet);
    return true;
}
