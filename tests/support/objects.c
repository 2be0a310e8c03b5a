/* See objects.h. */
#include "tests/support/objects.h"
#include "runtime/heap/collector.h"
#include "runtime/heap/world.h"
#include "tests/support/process.h"
#include <string.h>

TN_LAYOUT(, cell_type, NULL, TN_FIXED(cell), next);

cell *new_cell(tn_thread *t, size_t value) {
    cell *made = tn_new(t, &cell_type);
    REQUIRE(made);
    made->value = value;
    return made;
}

size_t grow_list(tn_thread *t, cell **list, size_t count) {
    for (size_t added = 0; added < count; added++) {
        cell *head = tn_new(t, &cell_type);
        if (!head) return added;
        head->value = *list ? (*list)->value + 1 : 0;
        TN_WRITE(t, head, next, *list);
        *list = head;
    }
    return count;
}

void fill_with_cells(tn_thread *t, cell **slots, size_t count) {
    for (size_t i = 0; i < count; i++) slots[i] = new_cell(t, i);
}

bool hold_their_indices(cell *const *slots, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (tn_layout_of(slots[i]) != &cell_type || slots[i]->value != i) return false;
    return true;
}

cell *new_list(tn_thread *t, size_t length) {
    cell *list = NULL;
    TN_ROOTS(t, list);
    REQUIRE(grow_list(t, &list, length) == length);
    return list;
}

bool list_is_intact(const cell *list, size_t length) {
    for (; list && length; list = list->next)
        if (tn_layout_of(list) != &cell_type || list->value != --length) return false;
    return !list && !length;
}

cell **new_cells(tn_thread *t, size_t count) {
    cell **cells = (cell **)tn_new_refs(t, count);
    REQUIRE(cells);
    TN_ROOTS(t, cells);
    for (size_t i = 0; i < count; i++) TN_WRITE_AT(t, cells, i, new_cell(t, i));
    return cells;
}

static int blob_byte(size_t seed) { return (int)(seed % 255 + 1); }

void *new_blob(tn_thread *t, size_t size, size_t seed) {
    void *blob = tn_new_bytes(t, size);
    return blob ? memset(blob, blob_byte(seed), size) : NULL;
}

bool blob_is_intact(const void *blob, size_t size, size_t seed) {
    const unsigned char *bytes = blob;
    return tn_layout_of(blob) == &tn_bytes_layout && tn_length(blob) == size &&
           (!size || (bytes[0] == blob_byte(seed) && memcmp(bytes, bytes + 1, size - 1) == 0));
}

void make_garbage(tn_thread *t, size_t bytes) {
    /* Not zeros, so that whatever it overwrites by mistake is seen to change. */
    enum { PAYLOAD = 240 };
    for (size_t made = 0; made < bytes; made += PAYLOAD + 2 * TN_WORD)
        REQUIRE(new_blob(t, PAYLOAD, 164));
}

void make_old(tn_thread *t) {
    REQUIRE(tn_collect(t, TN_FULL));
    if (tn_heap_of(t)->settings.mode != TN_MODE_GENERATIONAL) return;
    for (int age = 0; age <= TN_OLDEST_AGE; age++) REQUIRE(tn_collect(t, TN_MINOR));
}

static bool count_object(void *count, void *object) {
    (void)object;
    ++*(size_t *)count;
    return true;
}

size_t count_objects(tn_thread *t) {
    tn_heap *heap = tn_heap_of(t);
    size_t count = 0;
    tn_world_stop(tn_mutator_of(t));
    heap->collector->each_object(heap, count_object, &count);
    tn_world_resume(tn_mutator_of(t));
    return count;
}

size_t count_survivors(tn_thread *t) {
    REQUIRE(tn_collect(t, TN_FULL));
    return count_objects(t);
}

uint64_t work_done(tn_thread *t) {
    tn_stats stats = stats_of(t);
    return stats.roots_scanned + stats.remembered_scanned + stats.objects_traced;
}

void plan_faults(tn_fault_plan *plan, int64_t skip, int64_t count) {
    TN_STORE(plan->requests, 0);
    TN_STORE(plan->skip, skip);
    TN_STORE(plan->count, count);
}

void count_finalization(tn_thread *t, void *object, void *data) {
    (void)t;
    (void)object;
    TN_ADD(*(size_t *)data, 1);
}
