/* What a finalizer finds: its object whole, and the weak references to it cleared. */
#include "tests/support/markings.h"

enum { FILES = 400, BALLAST = 20000 };

/* Nothing else refers to its weak references, so a trace meets them only once it is doomed. */
typedef struct file {
    tn_weak *self, *neighbour, *survivor;
    cell *contents;
    size_t id;
} file;
TN_STRUCT(file_type, file, self, neighbour, survivor, contents);

typedef struct scene {
    cell *ballast; /* the two roots */
    file **files;
    size_t finalized, damaged, uncleared, overcleared;
    size_t garbage_each; /* what a finalizer allocates */
} scene;

static void inspect_file(tn_thread *t, void *object, void *data) {
    scene *self = data;
    const file *dead = object;
    self->finalized++;
    if (tn_layout_of(dead) != &file_type || tn_layout_of(dead->contents) != &cell_type ||
        dead->contents->value != dead->id) {
        self->damaged++;
        return;
    }
    self->uncleared += tn_weak_key(t, dead->self) || tn_weak_value(t, dead->self) ||
                       tn_weak_key(t, dead->neighbour);
    self->overcleared += tn_weak_key(t, dead->survivor) != self->ballast;
    make_garbage(t, self->garbage_each);
}

/* Leaves the files young. */
static void set_scene(tn_thread *t, scene *self) {
    assert_non_null(tn_roots_add(t, &self->ballast, 2));
    self->ballast = new_list(t, BALLAST);
    make_old(t);
    tn_no_collect_begin(t);
    file **files = self->files = (file **)tn_new_refs(t, FILES);
    for (size_t i = 0; i < FILES; i++) TN_WRITE_AT(t, files, i, tn_new(t, &file_type));
    for (size_t i = 0; i < FILES; i++) {
        files[i]->id = i;
        TN_WRITE(t, files[i], contents, new_cell(t, i));
        TN_WRITE(t, files[i], self, tn_new_weak(t, files[i], files[i]->contents));
        TN_WRITE(t, files[i], neighbour, tn_new_weak(t, files[(i + 1) % FILES], NULL));
        TN_WRITE(t, files[i], survivor, tn_new_weak(t, self->ballast, NULL));
        assert_true(tn_finalizer_set(t, files[i], inspect_file, self));
    }
    tn_no_collect_end(t);
}

static void assert_all_were_finalized_well(const scene *self) {
    assert_int_equal(self->finalized, FILES);
    assert_int_equal(self->damaged, 0);
    assert_int_equal(self->uncleared, 0);
    assert_int_equal(self->overcleared, 0);
}

static void finalize_after(fixture *f, tn_collection kind, bool old) {
    scene self = {0};
    tn_thread *t = open_heap(f, "");
    set_scene(t, &self);
    if (old) make_old(t);
    self.files = NULL;
    tn_collect(t, kind);
    assert_int_equal(tn_run_finalizers(t), FILES);
    close_heap(f);
    assert_all_were_finalized_well(&self);
}

TEST(a_minor_collection_clears_weak_references_that_only_the_dead_hold, GENERATIONAL) {
    finalize_after(f, TN_MINOR, false);
}

TEST(a_full_collection_clears_weak_references_that_only_the_dead_hold, ALL_MODES) {
    finalize_after(f, TN_FULL, false);
    finalize_after(f, TN_FULL, true);
}

TEST(a_sliced_marking_clears_weak_references_that_only_the_dead_hold, GENERATIONAL) {
    for (uint64_t seed = 1; seed <= 16; seed++) {
        scene self = {0};
        tn_thread *t = open_sliced_heap(f, seed, seed % 2 ? "workers=0" : "workers=1");
        set_scene(t, &self);
        make_old(t);
        self.files = NULL;
        /* Finalizers run between any two slices, so none may be queued before its trace ends. */
        for (int pauses = 0; pauses < 1000 && self.finalized < FILES; pauses++) {
            tn_collect(t, TN_MINOR);
            tn_run_finalizers(t);
        }
        assert_all_were_finalized_well(&self);
        close_heap(f);
    }
}

TEST(destruction_clears_weak_references_to_what_it_finalizes, ALL_MODES) {
    for (int old = 0; old < 2; old++) {
        scene self = {0};
        tn_thread *t = open_heap(f, "");
        set_scene(t, &self);
        if (old) make_old(t);
        close_heap(f);
        assert_all_were_finalized_well(&self);
    }
}

TEST(destruction_in_mid_marking_keeps_objects_for_finalizers_that_allocate, EACH_MODE) {
    for (uint64_t seed = 1; seed <= (mode_is(f, GENERATIONAL) ? 16 : 1); seed++) {
        scene self = {.garbage_each = 4 * TN_KIB};
        tn_thread *t = open_sliced_heap(
            f, seed, seed % 2 ? "nursery=16K; workers=0" : "nursery=16K; workers=1");
        set_scene(t, &self);
        make_old(t);
        finish_marking(f);
        self.files = NULL;
        begin_marking(f);
        tn_detach(t); /* not close_heap, whose check may end the marking */
        f->t = NULL;
        assert_true(tn_heap_destroy(f->heap));
        f->heap = NULL;
        assert_all_were_finalized_well(&self);
    }
}
