/* A small nursery stays in the cache, and a large one gives objects time to die. So it grows while
 * collecting it is a noticeable share of the work, and shrinks when it is not. If most objects
 * survive even the largest, copying them is wasted: the nursery is then small again, and promoted
 * in place, until a marking shows that objects have begun to die young. */
#include "nursery/tuning.h"

#define SMALLEST (1 * TN_MIB)
#define LARGEST_FOR_SMALL_HEAP (16 * TN_MIB)
#define LARGEST (256 * TN_MIB)
#define FIRST_NS_PER_BYTE 6 /* the first copies also fault their pages in */
#define BYTES_PER_SLOT 16   /* scanning a slot takes about as long as copying this much */
#define COSTLY 0.008        /* work, as a share of the bytes allocated */
#define NEGLIGIBLE 0.001
#define QUIET_BEFORE_SHRINKING 4
#define ALL_SURVIVES 0.95
#define MOSTLY_SURVIVES 0.7
#define MOSTLY_DIES 0.4

void tn_tuning_init(tn_tuning *tuning, const tn_heap *heap) {
    int age = heap->settings.promote_age;
    *tuning = (tn_tuning){.size = SMALLEST,
                          .promote_age = age == TN_ADAPTIVE ? 1 : (unsigned)age,
                          .ns_per_copied_byte = FIRST_NS_PER_BYTE,
                          .recent_survival = 1};
}

size_t tn_tuning_largest(const tn_tuning *tuning, const tn_heap *heap) {
    if (heap->settings.nursery) return heap->settings.nursery;
    size_t largest = tn_clamp(heap->stats.live_bytes / 2, LARGEST_FOR_SMALL_HEAP, LARGEST);
    if (!heap->settings.pause_target_ns) return largest;
    /* Survival can jump to all of it at any time, and that pause must stay under twice the target.
     */
    double affordable = (double)heap->settings.pause_target_ns / tuning->ns_per_copied_byte;
    double share = tuning->recent_survival > 0.4 ? tuning->recent_survival : 0.4;
    return tn_clamp((size_t)(0.7 * affordable / share), TN_REGION_SIZE, largest);
}

void tn_tuning_observe(tn_tuning *tuning, const tn_heap *heap, const tn_evacuation *evacuation,
                       size_t allocated, uint64_t duration_ns) {
    size_t work = evacuation->copied + evacuation->slots_scanned * BYTES_PER_SLOT;
    tuning->least_for_roots = evacuation->roots_scanned * BYTES_PER_SLOT * 4;
    if (!evacuation->old_regions && work > 32 * TN_KIB)
        tuning->ns_per_copied_byte +=
            ((double)duration_ns / (double)work - tuning->ns_per_copied_byte) / 4;
    /* A collection that came early says little about lifetimes. Nor does one that only traced
     * because the nursery was too small to promote. */
    if (allocated < evacuation->nursery->budget / 2 ||
        (tuning->promotes_in_place && allocated < 2 * TN_REGION_SIZE && !heap->settings.nursery))
        return;

    double cost = (double)work / (double)allocated,
           survival = (double)evacuation->first_copied / (double)allocated;
    tuning->recent_survival =
        cost > tuning->recent_survival * 0.99 ? cost : tuning->recent_survival * 0.99;
    size_t largest = tn_tuning_largest(tuning, heap);
    if (heap->settings.promote_age == TN_ADAPTIVE) {
        tuning->promote_age = survival < MOSTLY_SURVIVES;
        bool hopeless = survival >= ALL_SURVIVES && allocated >= 3 * SMALLEST;
        tuning->promotes_in_place =
            hopeless ||
            (survival >= MOSTLY_SURVIVES && (tuning->size >= largest || heap->settings.nursery));
    }
    tuning->quiet_collections = cost < NEGLIGIBLE ? tuning->quiet_collections + 1 : 0;
    if (cost > COSTLY) {
        tuning->size *= survival >= MOSTLY_SURVIVES ? 4 : 2;
    } else if (tuning->quiet_collections >= QUIET_BEFORE_SHRINKING) {
        tuning->size /= 2;
        tuning->quiet_collections = 0;
    }
    tuning->size = tn_clamp(tuning->size, SMALLEST, largest);
}

void tn_tuning_observe_promoted(tn_tuning *tuning, double survival) {
    /* Once may be chance: a big structure can die just after it was built. */
    if (survival < MOSTLY_DIES && tuning->promoted_died) tuning->promotes_in_place = false;
    tuning->promoted_died = survival < MOSTLY_DIES;
}

size_t tn_tuning_budget(const tn_tuning *tuning, const tn_heap *heap, size_t room,
                        bool empties_regions) {
    size_t size = heap->settings.nursery;
    if (!size) {
        /* Each thread has a cache of its own to fill. */
        size_t least = SMALLEST * tn_clamp(heap->world.thread_count, 1, heap->host.cores);
        /* Promotion finds a smaller one still in the cache. */
        size = tuning->promotes_in_place
                   ? least / (tn_tuning_pauses_often(tuning, heap) && !empties_regions ? 4 : 2)
                   : tn_max(tuning->size, least);
        size = tn_max(tn_min(size, tn_tuning_largest(tuning, heap)), tuning->least_for_roots);
    }
    /* The other half is for the survivors. */
    return tn_min(size, tn_max(room / 2, TN_REGION_SIZE));
}
