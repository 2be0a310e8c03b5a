/* The part of ephemerons in a trace. */
#include "runtime/services/weak.h"
#include "runtime/memory/side.h"

#define PASSES 3
#define KEPT_AT_ONCE 64

static void *key_of(const tn_tracer *tracer, const tn_weak *weak) {
    return tn_address_in(&tracer->heap->memory.encoding, weak->key);
}

/* NULL for a proxy, which is not in the heap and has a zero for a header. */
static void *holder_of(tn_weak *weak) { return tn_header(weak) ? weak : NULL; }

static void clear(tn_tracer *tracer, tn_weak *weak) {
    if (!holder_of(weak)) return;
    if (tracer->drop) {
        tracer->drop(tracer, weak, weak->key);
        tracer->drop(tracer, weak, weak->value);
    }
    weak->key = weak->value = 0;
    tracer->heap->stats.weak_cleared++;
}

static void keep_both(tn_tracer *tracer, tn_weak *weak) {
    tracer->keep(tracer, holder_of(weak), &weak->key);
    if (tracer->is_doomed && tracer->is_doomed(tracer, weak->key))
        clear(tracer, weak);
    else
        tracer->keep(tracer, holder_of(weak), &weak->value);
}

void tn_weak_scan(tn_tracer *tracer, tn_weak *weak) {
    tracer->heap->paths.ephemeron_steps++;
    if (tracer->survives(tracer, &weak->key))
        keep_both(tracer, weak);
    else
        tn_weak_put_off(weak->value ? &tracer->undecided : &tracer->valueless, weak);
}

static tn_weak *take(tn_weak **list) {
    tn_weak *weak = *list;
    if (weak) *list = weak->next;
    return weak;
}

/* Returns whether it kept any. If not, the pass is over. */
static bool pass_on(tn_tracer *tracer) {
    size_t kept = 0;
    for (tn_weak *weak; kept < KEPT_AT_ONCE && (weak = tracer->passing);) {
        bool is_ready = tracer->survives(tracer, &weak->key);
        /* After the first pass, what has just been kept is likely to lead to this key. */
        if (!is_ready && kept && tracer->passes > 1) break;
        tracer->passing = weak->next;
        tracer->heap->paths.ephemeron_steps++;
        if (is_ready)
            keep_both(tracer, weak), kept++;
        else
            tn_weak_put_off(&tracer->undecided, weak);
    }
    return kept;
}

static tn_weak **chain_for(const tn_tracer *tracer, const void *key) {
    /* Neighbouring keys have neighbouring buckets, which spares cache misses. */
    uintptr_t address = (uintptr_t)key;
    return &tracer->waiting[(address / 16 + ((address >> 10) * 0xbf58476d1ce4e5b9 >> 32)) &
                            (tracer->bucket_count - 1)];
}

static void add_waiting(tn_tracer *tracer, tn_weak *weak) {
    tn_weak_put_off(chain_for(tracer, key_of(tracer, weak)), weak);
}

static void free_table(tn_tracer *tracer, tn_weak **table, size_t bucket_count) {
    if (table != &tracer->only_bucket)
        tn_side_free(&tracer->heap->memory, table, bucket_count * sizeof(tn_weak *));
}

static void make_room(tn_tracer *tracer, size_t count) {
    if (!tracer->waiting) tracer->waiting = &tracer->only_bucket, tracer->bucket_count = 1;
    size_t old_count = tracer->bucket_count, bucket_count = old_count;
    while (bucket_count < count) bucket_count *= 2;
    tn_weak **old = tracer->waiting, **table = NULL;
    while (bucket_count > old_count &&
           !(table = tn_side_alloc(&tracer->heap->memory, bucket_count * sizeof(tn_weak *))))
        bucket_count /= 4;
    if (!table) return;
    tracer->waiting = table;
    tracer->bucket_count = bucket_count;
    for (size_t i = 0; i < old_count; i++)
        for (tn_weak *weak; (weak = take(&old[i]));) add_waiting(tracer, weak);
    free_table(tracer, old, old_count);
}

static void make_undecided_wait(tn_tracer *tracer) {
    for (const tn_weak *weak = tracer->undecided; weak; weak = weak->next) tracer->waiting_count++;
    make_room(tracer, tracer->waiting_count);
    for (tn_weak *weak; (weak = take(&tracer->undecided));) {
        if (tracer->survives(tracer, &weak->key)) {
            tn_weak_put_off(&tracer->ready, weak);
            tracer->waiting_count--;
            continue;
        }
        /* The world is stopped, and any other tracer is at rest. */
        tn_word *header = tn_header_of(key_of(tracer, weak));
        TN_STORE(*header, TN_LOAD(*header) | TN_AWAITED);
        add_waiting(tracer, weak);
    }
}

void tn_weak_key_reached(tn_tracer *tracer, void *key) {
    if (!tracer->waiting) return;
    for (tn_weak **link = chain_for(tracer, key); *link; tracer->heap->paths.ephemeron_steps++) {
        if (key_of(tracer, *link) != key) {
            link = &(*link)->next;
            continue;
        }
        tn_weak_put_off(&tracer->ready, take(link));
        tracer->waiting_count--;
    }
}

bool tn_weak_cells_trace_ready(tn_tracer *tracer) {
    if (tracer->passing && pass_on(tracer)) return true;
    if (tracer->undecided && tracer->passes < PASSES) {
        tracer->passes++;
        tracer->passing = tracer->undecided;
        tracer->undecided = NULL;
        /* A whole pass that keeps nothing shows that nothing more will be. */
        return pass_on(tracer);
    }
    if (tracer->undecided) make_undecided_wait(tracer);
    size_t kept = 0;
    for (tn_weak *weak; kept < KEPT_AT_ONCE && (weak = take(&tracer->ready)); kept++)
        keep_both(tracer, weak);
    return kept;
}

/* Calls `end` for each ephemeron that the trace still has, and forgets them all. */
TN_HOT void end_each(tn_tracer *tracer, void (*end)(tn_tracer *tracer, tn_weak *weak)) {
    tn_weak *lists[] = {tracer->valueless, tracer->undecided, tracer->passing, tracer->ready};
    for (size_t i = 0; tracer->waiting_count && i < tracer->bucket_count; i++) {
        for (tn_weak *weak; (weak = take(&tracer->waiting[i])); tracer->waiting_count--) {
            tn_clear_flags(key_of(tracer, weak), TN_AWAITED);
            if (end) end(tracer, weak);
        }
    }
    if (tracer->waiting) free_table(tracer, tracer->waiting, tracer->bucket_count);
    tracer->valueless = tracer->undecided = tracer->passing = tracer->ready = NULL;
    tracer->waiting = NULL;
    tracer->passes = 0;
    for (size_t i = 0; end && i < TN_COUNT_OF(lists); i++)
        for (tn_weak *weak; (weak = take(&lists[i]));) end(tracer, weak);
}

static void judge(tn_tracer *tracer, tn_weak *weak) {
    if (tracer->survives(tracer, &weak->key))
        tracer->keep(tracer, holder_of(weak), &weak->key);
    else
        clear(tracer, weak);
}

void tn_weak_cells_clear_waiting(tn_tracer *tracer) { end_each(tracer, judge); }
void tn_weak_cells_abandon(tn_tracer *tracer) { end_each(tracer, NULL); }
