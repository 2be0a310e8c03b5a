/* The operations that ask the heap about itself. */
#include "tests/model/state.h"
#include <limits.h>
#include <unistd.h>

void op_verify(actor *a) {
    tn_error error;
    if (a->model->config.omit_barrier) return;
    EXPECT(tn_verify(a->t, &error), "tn_verify: %s", error.message);
}

typedef struct tally {
    model *model;
    object_set expected, visited;
} tally;

static void tally_object(void *object, size_t size, void *data) {
    tally *sums = data;
    if (!sums->visited.count) sums->expected = check_stopped_heap(sums->model);
    EXPECT(size >= TN_WORD + tn_layout_of(object)->size, "tn_walk gave %p too few bytes", object);
    add_to_set(&sums->visited, object);
}

static void walk(actor *a) {
    tally sums = {.model = a->model};
    EXPECT(tn_walk(a->t, tally_object, &sums), "tn_walk failed");
    EXPECT(a->model->scenario->conservative ? sums.visited.count >= sums.expected.count
                                            : sums.visited.count == sums.expected.count &&
                                                  sums.visited.hash == sums.expected.hash,
           "tn_walk visited %zu objects, which are not the %zu that are reachable",
           sums.visited.count, sums.expected.count);
}

typedef struct path {
    ptrdiff_t steps;
    void *end;
} path;

static void follow_step(const char *edge, void *object, void *data) {
    path *followed = data;
    EXPECT(edge && *edge, "a step to %p has no name", object);
    followed->steps++;
    followed->end = object;
}

static void ask_why_alive(actor *a) {
    const root *r = any_object(a);
    if (!r) return;
    path followed = {0};
    ptrdiff_t steps = tn_why_alive(a->t, object_in(a->model, r), follow_step, &followed);
    /* The C stack is a conservative heap's last resort, so a longer path may come first. */
    EXPECT(steps == followed.steps && (a->model->scenario->conservative ? steps > 0 : steps == 1),
           "tn_why_alive took %td steps to an object in a root", steps);
    EXPECT(followed.end == object_in(a->model, r), "tn_why_alive led to another object");
}

static void write_snapshot(actor *a) {
    const char *directory = getenv("TMPDIR");
    char name[PATH_MAX];
    (void)snprintf(name, sizeof name, "%s/tenure-model-XXXXXX", directory ? directory : "/tmp");
    int placeholder = mkstemp(name);
    REQUIRE(placeholder >= 0 && close(placeholder) == 0);
    tn_error error;
    bool written = tn_write_snapshot(a->t, name, &error);
    FILE *file = fopen(name, "r");
    REQUIRE(file && unlink(name) == 0);
    EXPECT(written, "tn_write_snapshot: %s", error.message);
    EXPECT(fgetc(file) == '{', "the snapshot is not JSON");
    (void)fclose(file);
}

void op_inspect(actor *a) {
    if (a->model->config.omit_barrier) return;
    /* Each of these searches the whole heap, so they are kept mostly for the brief stages. */
    if (!a->model->just_emptied && a->model->stage != RECLAIMING && !one_in(a, 3)) return;
    size_t kind = choose(a, 16);
    if (kind < 9)
        op_verify(a);
    else if (kind < 12)
        walk(a);
    else if (kind < 15)
        ask_why_alive(a);
    else
        write_snapshot(a);
}

void op_read_stats(actor *a) {
    model *m = a->model;
    tn_stats stats = tn_get_stats(m->heap);
    EXPECT(stats.pauses == m->pauses, "the statistics and the events count different pauses");
    EXPECT(stats.heap_bytes <= stats.peak_heap_bytes && stats.heap_bytes <= stats.heap_max_bytes,
           "the heap is over its peak or its cap");

    /* As a client built with an older header would. */
    tn_stats older = {.pauses = UINT64_MAX};
    tn_read_stats(m->heap, &older, offsetof(tn_stats, pauses));
    EXPECT(older.major_collections == stats.major_collections && older.pauses == UINT64_MAX,
           "tn_read_stats filled the wrong bytes");
    EXPECT(strtol(tn_version(), NULL, 10) == TN_VERSION_MAJOR, "the version is %s", tn_version());
}
