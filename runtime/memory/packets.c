/* Bags of words. */
#include "runtime/memory/packets.h"
#include "runtime/memory/ledger.h"
#include "runtime/memory/side.h"
#include "runtime/os/os.h"

static tn_packet *take_spare(tn_memory *memory, size_t unless_at_most) {
    if (TN_LOAD(memory->spare_count) <= unless_at_most) return NULL;
    tn_os_lock_briefly(&memory->lock);
    tn_packet *packet = memory->spare_packets;
    if (packet) {
        memory->spare_packets = packet->next;
        TN_STORE(memory->spare_count, memory->spare_count - 1);
    }
    pthread_mutex_unlock(&memory->lock);
    return packet;
}

tn_packet *tn_packet_new(tn_memory *memory) {
    tn_packet *packet = tn_faults_are_planned(&memory->side_faults) ? NULL : take_spare(memory, 0);
    if (!packet) packet = tn_side_alloc_optional(memory, sizeof *packet);
    if (packet) packet->count = 0;
    return packet;
}

void tn_packet_free(tn_memory *memory, tn_packet *packet) {
    if (TN_LOAD(memory->spare_count) >= TN_LOAD(memory->most_spare)) {
        tn_side_free(memory, packet, sizeof *packet);
        return;
    }
    tn_os_lock_briefly(&memory->lock);
    packet->next = memory->spare_packets;
    memory->spare_packets = packet;
    TN_STORE(memory->spare_count, memory->spare_count + 1);
    pthread_mutex_unlock(&memory->lock);
}

void tn_packets_keep_spare(tn_memory *memory, size_t most) {
    TN_STORE(memory->most_spare, most);
    for (tn_packet *packet; (packet = take_spare(memory, most));)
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

bool tn_bag_add_in_new_packet(tn_memory *memory, tn_bag *bag, uintptr_t item) {
    tn_packet *packet = tn_packet_new(memory);
    if (!packet) return false;
    packet->items[packet->count++] = item;
    tn_bag_add_packet(bag, packet);
    return true;
}
