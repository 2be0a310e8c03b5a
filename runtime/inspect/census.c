/* Tallies by layout, and keeps the largest. */
#include "runtime/inspect/census.h"
#include "runtime/heap/collector.h"
#include "runtime/inspect/names.h"
#include <stdlib.h>

typedef struct counter {
    tn_array tallies;
    tn_hash_map positions;
    tn_tally *latest;
} counter;

static tn_tally *tally_for(counter *count, const tn_layout *layout) {
    size_t *position = tn_hash_map_add(&count->positions, (uintptr_t)layout);
    if (!position) return NULL;
    if (*position != TN_ABSENT) return TN_ITEMS(count->tallies, tn_tally) + *position;
    *position = count->tallies.count;
    tn_tally *tally = TN_APPEND(&count->tallies, tn_tally);
    if (tally) *tally = (tn_tally){.layout = layout};
    return tally;
}

static bool count_object(void *context, void *object) {
    counter *count = context;
    const tn_layout *layout = tn_header_layout(tn_header(object));
    if (!count->latest || count->latest->layout != layout) count->latest = tally_for(count, layout);
    if (!count->latest) return false;
    count->latest->objects++;
    count->latest->bytes += tn_object_size(object);
    return true;
}

static int larger_first(const void *left, const void *right) {
    size_t a = ((const tn_tally *)left)->bytes, b = ((const tn_tally *)right)->bytes;
    return (a < b) - (a > b);
}

tn_type_census tn_type_census_take(tn_heap *heap) {
    tn_type_census census = {0};
    counter count = {0};
    if (heap->collector->each_object(heap, count_object, &count) && count.tallies.count) {
        tn_tally *tallies = count.tallies.items;
        qsort(tallies, count.tallies.count, sizeof *tallies, larger_first);
        for (size_t i = 0; i < count.tallies.count; i++) {
            if (i < TN_CENSUS_ROWS) {
                census.largest[i] = tallies[i];
                census.names[i] = tn_phrase_of("%s", tn_type_name(tallies[i].layout));
            }
            census.total.objects += tallies[i].objects;
            census.total.bytes += tallies[i].bytes;
        }
    }
    tn_array_free(&count.tallies);
    tn_hash_map_free(&count.positions);
    return census;
}

static void describe_row(const tn_type_census *census, tn_tally row, const char *name,
                         tn_text *text) {
    tn_text_format(text, "    %8s %7s %11zu  %s\n", tn_size_phrase(row.bytes).text,
                   tn_share_phrase(row.bytes, census->total.bytes).text, row.objects,
                   tn_printable_phrase(tn_span_of(name)).text);
}

void tn_type_census_describe(const tn_type_census *census, const char *moment, tn_text *text) {
    tn_tally rest = census->total;
    if (!rest.objects) return;
    tn_text_format(text, "  types %s:\n    %8s %7s %11s  type\n", moment, "size", "share",
                   "objects");
    for (size_t i = 0; i < TN_CENSUS_ROWS && census->largest[i].layout; i++) {
        tn_tally row = census->largest[i];
        describe_row(census, row, census->names[i].text, text);
        rest.objects -= row.objects;
        rest.bytes -= row.bytes;
    }
    if (rest.objects) describe_row(census, rest, "(other types)", text);
}
