/* The part of ephemerons in a trace. */
#include "runtime/services/weak.h"

static tn_weak *weak_of(tn_table_node *node) { return TN_CONTAINER(node, tn_weak, node); }
static void *key_of(const tn_tracer *tracer, const tn_weak *weak) {
    return tn_address_in(&tracer->heap->memory.encoding, weak->key);
}

static void clear(tn_tracer *tracer, tn_weak *weak) {
    if (tracer->drop) {
        tracer->drop(tracer, weak, weak->key);
        tracer->drop(tracer, weak, weak->value);
    }
    weak->key = weak->value = 0;
    tracer->heap->stats.weak_cleared++;
}

static void keep_both(tn_tracer *tracer, tn_weak *weak) {
    tracer->keep(tracer, weak, &weak->key);
    if (tracer->is_doomed && tracer->is_doomed(tracer, weak->key))
        clear(tracer, weak);
    else
        tracer->keep(tracer, weak, &weak->value);
}

void tn_weak_scan(tn_tracer *tracer, tn_weak *weak) {
    tracer->heap->paths.ephemeron_steps++;
    if (tracer->survives(tracer, &weak->key)) {
        keep_both(tracer, weak);
        return;
    }
    if (!weak->value) {
        weak->node.next = tracer->valueless;
        tracer->valueless = &weak->node;
        return;
    }
    tn_set_flags(key_of(tracer, weak), TN_AWAITED);
    weak->node.hash = tn_mix((uintptr_t)key_of(tracer, weak));
    tn_table_add(&tracer->heap->memory, &tracer->waiting, &weak->node);
}

void tn_weak_key_reached(tn_tracer *tracer, void *key) {
    uint64_t hash = tn_mix((uintptr_t)key); /* a bijection, so equal hashes mean the same key */
    tn_table_node **link = tn_table_chain(&tracer->waiting, hash);
    for (tn_table_node *node; (node = *link); tracer->heap->paths.ephemeron_steps++) {
        if (node->hash != hash) {
            link = &node->next;
            continue;
        }
        tn_table_unlink(&tracer->waiting, link);
        node->next = tracer->ready;
        tracer->ready = node;
    }
}

bool tn_weak_trace_ready(tn_tracer *tracer) {
    tn_table_node *node = tracer->ready;
    if (!node) return false;
    tracer->ready = node->next;
    keep_both(tracer, weak_of(node));
    return true;
}

/* Adds the waiting ephemerons to the valueless, and returns them all. */
static tn_table_node *stop_waiting(tn_tracer *tracer) {
    tn_table_node *all = tracer->valueless;
    for (tn_table_node *node = tn_table_drain(&tracer->heap->memory, &tracer->waiting), *next; node;
         node = next) {
        next = node->next;
        tn_clear_flags(key_of(tracer, weak_of(node)), TN_AWAITED);
        node->next = all;
        all = node;
    }
    tracer->ready = tracer->valueless = NULL;
    return all;
}

void tn_weak_clear_waiting(tn_tracer *tracer) {
    for (tn_table_node *node = stop_waiting(tracer); node; node = node->next) {
        tn_weak *weak = weak_of(node);
        if (tracer->survives(tracer, &weak->key))
            tracer->keep(tracer, weak, &weak->key);
        else
            clear(tracer, weak);
    }
}

void tn_weak_abandon(tn_tracer *tracer) { stop_waiting(tracer); }
