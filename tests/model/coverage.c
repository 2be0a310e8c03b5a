/* Follows the collector's cycle by its events, and records what the runs have reached. */
#include "tests/model/state.h"

_Static_assert(DEED_COUNT <= MODEL_MOST_DEEDS, "raise MODEL_MOST_DEEDS");

bool recent_deeds[DEED_COUNT];

bool model_reached_phase(const model_coverage *coverage, const char *name) {
    for (size_t i = 0; i < MODEL_MOST_PHASES && coverage->phases[i]; i++)
        if (strcmp(coverage->phases[i], name) == 0) return true;
    return false;
}

void note_phase(model *m, const char *name) {
    if (strcmp(name, "start marking") == 0) m->next_stage = MARKING;
    if (strcmp(name, "finish marking") == 0) m->next_stage = RECLAIMING;
    if (strcmp(name, "sweep") == 0) m->next_stage = RESTING;
    if (model_reached_phase(m->coverage, name)) return;
    size_t i = 0;
    while (m->coverage->phases[i]) REQUIRE(++i < MODEL_MOST_PHASES);
    m->coverage->phases[i] = name;
}

void credit_deeds(model *m, enum stage stage) {
    for (size_t i = 0; i < DEED_COUNT; i++)
        if (__atomic_exchange_n(&recent_deeds[i], false, __ATOMIC_RELAXED))
            m->coverage->deeds[i] |= 1U << stage;
}

/* No event says that regions wait to be emptied. That shows once a pause has emptied some. */
void note_pause(model *m, bool full) {
    m->just_emptied = m->heap->paths.regions_evacuated != m->regions_evacuated;
    m->regions_evacuated = m->heap->paths.regions_evacuated;
    credit_deeds(m, m->just_emptied ? EMPTYING : m->stage);
    m->stage = m->next_stage = full ? RESTING : m->next_stage;
}

/* These make options, which no heap's cycle can affect. */
static bool comes_before_heaps(enum deed deed) {
    return deed == CALL_tn_low_tags || deed == CALL_tn_nan_boxes ||
           deed == CALL_tn_offset_nan_boxes;
}

const char *model_missing_deed(const model_coverage *coverage, bool in_every_stage) {
#define NAME(name) #name,
    static const char *const names[] = {MODEL_EACH_CALL(NAME) MODEL_EACH_FEAT(NAME)};
#undef NAME
    static const char *const stages[] = {"resting", "marking", "reclaiming", "emptying regions"};
    static char text[96];
    for (enum deed deed = 0; deed < DEED_COUNT; deed++) {
        if (!coverage->deeds[deed]) return names[deed];
        if (!in_every_stage || comes_before_heaps(deed)) continue;
        for (int stage = 0; stage < STAGE_COUNT; stage++) {
            if (coverage->deeds[deed] & 1U << stage) continue;
            (void)snprintf(text, sizeof text, "%s while %s", names[deed], stages[stage]);
            return text;
        }
    }
    return NULL;
}
