/* Adapting the nursery to the program: its size, the age of promotion, and whether tracing it is
 * worth anything. The choices follow counted work; only the pause target brings in the clock. */
#ifndef TN_TUNING_H
#define TN_TUNING_H

#include "nursery/evacuation.h"

typedef struct tn_tuning {
    size_t size;
    size_t least_for_roots; /* keeps the scanning of roots a small share of the work */
    unsigned promote_age;
    unsigned quiet_collections; /* in a row, with almost no survivors */
    bool promotes_in_place;     /* nearly everything survives, so the nursery is not traced */
    bool promoted_died;         /* the last marking said otherwise */
    double ns_per_copied_byte;
    double recent_survival; /* the highest share lately; it decays */
} tn_tuning;

void tn_tuning_init(tn_tuning *tuning, const tn_heap *heap);

/* Learns from an evacuation of `allocated` new bytes. */
void tn_tuning_observe(tn_tuning *tuning, const tn_heap *heap, const tn_evacuation *evacuation,
                       size_t allocated, uint64_t duration_ns);

/* The largest nursery that it would choose for survival's sake. */
size_t tn_tuning_largest(const tn_tuning *tuning, const tn_heap *heap);
/* Learns from a marking what share was still alive of that many bytes, promoted just before it. */
void tn_tuning_observe_promoted(tn_tuning *tuning, double survival);

/* A pause that does not trace the nursery costs next to nothing. So under a pause target, such
 * pauses come often, and each does only a little of the old generation's work. */
static inline bool tn_tuning_pauses_often(const tn_tuning *tuning, const tn_heap *heap) {
    return tuning->promotes_in_place && heap->settings.pause_target_ns && !heap->settings.nursery;
}

/* The bytes to allocate before the next minor collection, when `room` more can be had. One that
 * `empties_regions` of the old generation is never brief. */
size_t tn_tuning_budget(const tn_tuning *tuning, const tn_heap *heap, size_t room,
                        bool empties_regions);

#endif
