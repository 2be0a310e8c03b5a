/* Stores of several threads into one slot, outside the model's lock.
 *
 * No racer reaches a safepoint until it has left the race, so nothing moves while one is open, and
 * no check sees the slot before the last racer has told the model what it holds. The track and the
 * tokens stay out of the registers, so that every other reference to a token is known. */
#include "collectors/refcount/counts.h"
#include "tests/model/state.h"
#include <sched.h>

static bool renew(actor *a, root *to, const shape *s, size_t length) {
    model *m = a->model;
    void *object = tn_new_array(a->t, s->layout, length);
    if (!object) return expect_shortage_after_collection(a, "an allocation", 64), false;
    lock_model(a);
    put_reference(a, to, adopt_object(a, s, s->layout, length, object, 0), object);
    /* The old track's references count until it is freed. */
    if (to == &m->track)
        for (size_t i = 0; i < TOKENS; i++) clear_root(&m->tokens[i]);
    unlock_model(a);
    return true;
}

static void open_race(actor *a) {
    model *m = a->model;
    race *r = &m->race;
    r->node = m->track.twin.node;
    r->object = object_in(m, &m->track);
    r->index = choose(a, r->node->slot_count);
    r->entrants = 0;
    r->entries[0] = (race_entry){r->object[r->index], r->node->slots[r->index], false};
    r->entries[1] = (race_entry){0};
    for (size_t i = 0; i < TOKENS; i++)
        r->entries[2 + i] = (race_entry){*m->tokens[i].place, m->tokens[i].twin, false};
}

/* Too high a count would leave the token to the backup trace, or leak it without one. */
static void expect_exact_count(model *m, const race_entry *entry) {
    const race *r = &m->race;
    const void *token = check_value(m, entry->bits, entry->twin);
    if (!token || !(m->config.mode->bit & REFCOUNT)) return;
    size_t references = 0, count = tn_count_in(tn_header(token));
    if (tn_header(r->object) & TN_WATCHED)
        for (size_t i = 0; i < r->node->slot_count; i++)
            references += r->node->slots[i].node == entry->twin.node;
    EXPECT(count == references, "after a race, %p has a count of %zu instead of %zu", token, count,
           references);
}

static void close_race(model *m) {
    race *r = &m->race;
    tn_word bits = r->object[r->index];
    const race_entry *winner = r->entries, *end = r->entries + TN_COUNT_OF(r->entries);
    while (winner < end && !(winner->stored && winner->bits == bits)) winner++;
    EXPECT(winner < end, "after a race, a slot holds %#lx, which nobody stored", bits);
    r->node->slots[r->index] = winner->twin;
    for (const race_entry *entry = r->entries; entry < end; entry++) expect_exact_count(m, entry);
    m->coverage->contested_races += r->entrants > 1;
}

/* Returns whether it stored. */
static bool race_once(actor *a, const race *r, tn_word bits) {
    tn_word *slot = &r->object[r->index];
    /* The other macros are plain stores into an object that is not watched, as TSan would say. */
    bool plain_is_fine = !UNDER_TSAN || tn_header(r->object) & TN_WATCHED;
    switch (plain_is_fine ? choose(a, 4) : 0) {
    case 0:
        return TN_CAS(a->t, r->object, slot, TN_LOAD(*slot), bits);
    case 1:
        TN_COPY(a->t, r->object, slot, &bits, 1);
        return true;
    case 2:
        TN_FILL(a->t, r->object, slot, 1, bits);
        return true;
    default:
        TN_WRITE_SLOT(a->t, r->object, slot, bits);
        return true;
    }
}

static void run_race(actor *a, bool may_open) {
    model *m = a->model;
    race *r = &m->race;
    lock_model(a);
    bool opens = !r->racers;
    if (opens && !(may_open && m->track.twin.node)) return unlock_model(a);
    if (opens) open_race(a);
    TN_ADD(r->racers, 1);
    r->entrants++;
    unlock_model(a);

    if (opens && m->scenario->threads > 1 && one_in(a, 4)) sched_yield();
    /* With few values, many stores are of what the slot holds, or held a moment ago. */
    size_t pair[] = {choose(a, TN_COUNT_OF(r->entries)), choose(a, TN_COUNT_OF(r->entries))};
    bool stored[] = {false, false};
    for (size_t count = choose(a, m->scenario->threads > 1 ? 1000 : 4);
         count || !(stored[0] || stored[1]); count -= count > 0) {
        size_t which = choose(a, 2);
        stored[which] |= race_once(a, r, r->entries[pair[which]].bits);
    }

    lock_model(a);
    for (size_t i = 0; i < 2; i++) r->entries[pair[i]].stored |= stored[i];
    if (TN_SUBTRACT(r->racers, 1) == 0) close_race(m);
    unlock_model(a);
}

void join_race(actor *a) {
    if (TN_LOAD(a->model->race.racers) && one_in(a, 2)) run_race(a, false);
}

void op_race(actor *a) {
    model *m = a->model;
    lock_model(a);
    bool has_track = m->track.twin.node;
    unlock_model(a);
    if ((!has_track || one_in(a, 40)) && !renew(a, &m->track, &m->shapes[SHAPE_REFS], 4)) return;
    /* The token that this replaces may live on in the track alone. */
    if (one_in(a, 2)) renew(a, &m->tokens[choose(a, TOKENS)], &m->shapes[SHAPE_LEAF], 0);
    run_race(a, true);
}
