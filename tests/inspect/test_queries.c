/* tn_walk and tn_why_alive. */
#include "tests/inspect/faults.h"
#include <sys/resource.h>

typedef struct totals {
    size_t objects, cells, cell_bytes, values;
} totals;

static void add_object(void *object, size_t size, void *data) {
    totals *sum = data;
    sum->objects++;
    if (tn_layout_of(object) != &cell_type) return;
    sum->cells++;
    sum->cell_bytes += size;
    sum->values += ((cell *)object)->value;
}

static totals walk(tn_thread *t) {
    totals sum = {0};
    assert_true(tn_walk(t, add_object, &sum));
    return sum;
}

static void add_step(const char *edge, void *object, void *data) {
    const char *type = tn_layout_of(object)->name;
    tn_phrase_extend(data, "%s>%s;", edge,
                     tn_layout_of(object)->flags & TN_LAYOUT_WEAK ? "" : type);
}

static tn_phrase why(tn_thread *t, void *object) {
    tn_phrase path = {""};
    assert_true(tn_why_alive(t, object, add_step, &path) >= 0);
    return path;
}

TEST(a_walk_visits_each_reachable_object_once, ALL_MODES) {
    tn_thread *t = open_heap(f, "");
    assert_int_equal(walk(t).objects, 0);
    cell *list = new_list(t, 1000), *again = list;
    TN_ROOTS(t, list, again);
    make_old(t);
    cell *last = new_cell(t, 5);
    TN_WRITE(t, last, next, last);
    tn_handle *handle = tn_handle_new(t, last);
    new_list(t, 500);
    totals sum = walk(t);
    assert_int_equal(sum.objects, 1001);
    assert_int_equal(sum.cell_bytes, 1001 * CELL_SIZE);
    assert_int_equal(sum.values, 999 * 1000 / 2 + 5);
    tn_handle_free(t, handle);
    assert_int_equal(walk(t).objects, 1000);
}

/* Each ephemeron's value is the key of the one before it in the array. */
TEST(a_walk_reaches_a_value_only_through_its_key, EACH_MODE) {
    enum { LENGTH = 2000 };
    tn_thread *t = open_heap(f, "");
    void **chain = tn_new_refs(t, LENGTH);
    cell *head = NULL, *key = NULL;
    TN_ROOTS(t, chain, head, key);
    head = new_cell(t, 0);
    for (size_t i = 0; i < LENGTH; i++, head = key) {
        key = new_cell(t, 0);
        TN_WRITE_AT(t, chain, i, tn_new_weak(t, key, head));
    }
    assert_int_equal(walk(t).cells, LENGTH + 1);
    head = key = NULL;
    assert_int_equal(walk(t).objects, LENGTH + 1);
    assert_int_equal(walk(t).cells, 0);
}

static void ignore_step(const char *edge, void *object, void *data) {
    (void)edge, (void)object, (void)data;
}

static void *follow_long_list(void *data) {
    enum { LENGTH = 200000 };
    tn_thread *t = tn_attach(data);
    {
        cell *list = new_list(t, LENGTH), *last = list;
        TN_ROOTS(t, list);
        while (last->next) last = last->next;
        REQUIRE(tn_why_alive(t, last, ignore_step, NULL) == LENGTH);
        REQUIRE(tn_verify(t, NULL));
    }
    tn_detach(t);
    return NULL;
}

TEST(a_long_path_needs_no_deep_stack, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    pthread_t thread = start_thread(follow_long_list, f->heap, SANITIZED ? TN_MIB : 256 * TN_KIB);
    join_threads(t, &thread, 1);
}

TEST(a_path_is_shortest_and_names_its_fields, EACH_MODE) {
    static dictionary *table;
    tn_thread *t = open_heap(f, "");
    tn_root_source *source = tn_roots_add(t, &table, 1);
    table = tn_new_array(t, &dictionary_type, 4);
    TN_WRITE(t, table, owner, new_list(t, 3));
    cell *last = table->owner->next->next;
    assert_string_equal(why(t, last).text,
                        "registered root>dictionary;owner>cell;next>cell;next>cell;");
    TN_WRITE(t, table, entries[2].key, last);
    assert_string_equal(why(t, last).text, "registered root>dictionary;[2].key>cell;");
    tn_roots_remove(t, source);
    assert_int_equal(tn_why_alive(t, last, ignore_step, NULL), 0);
    table = NULL;
    assert_true(tn_pin(t, last));
    assert_string_equal(why(t, last).text, "handle or pin>cell;");
    tn_unpin(t, last);
}

TEST(a_path_goes_through_an_ephemeron_but_not_a_weak_key, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    cell *key = new_cell(t, 1);
    tn_weak *weak = NULL;
    TN_ROOTS(t, key, weak);
    cell *value = new_cell(t, 2);
    weak = tn_new_weak(t, key, value);
    assert_string_equal(why(t, tn_weak_value(t, weak)).text, "local variable>;value>cell;");
    key = NULL;
    assert_string_equal(why(t, tn_weak_key(t, weak)).text, "");
    assert_string_equal(why(t, tn_weak_value(t, weak)).text, "");
}

TEST(a_path_starts_at_a_queued_finalizer, EACH_MODE) {
    static size_t finalized;
    tn_thread *t = open_heap(f, "");
    cell *doomed = tn_new_immobile(t, &cell_type, 0, 0);
    assert_true(tn_finalizer_set(t, doomed, count_finalization, &finalized));
    assert_string_equal(why(t, doomed).text, "");
    tn_collect(t, TN_FULL);
    assert_string_equal(why(t, doomed).text, "queued finalizer>cell;");
}

TEST(a_tagged_reference_is_followed, EACH_MODE) {
    f->options.values = tn_low_tags(3, 1 << 5);
    tn_thread *t = open_heap(f, "");
    uintptr_t value = (uintptr_t)tn_new(t, &cell_type) + 5, fixnum = value - 4;
    TN_ROOTS(t, value, fixnum);
    assert_string_equal(why(t, (void *)(value - 5)).text, "local variable>cell;");
    value = 0;
    assert_int_equal(walk(t).objects, 0);
}

TN_NOINLINE static uintptr_t new_disguised_cell(tn_thread *t) { return ~(uintptr_t)new_cell(t, 1); }

TEST(the_argument_is_no_root_on_a_conservative_heap, EACH_MODE) {
    f->options.conservative_stacks = true;
    tn_thread *t = open_heap(f, "");
    /* A neighbour's address could pass for a pointer just past the object. */
    (void)new_disguised_cell(t);
    volatile uintptr_t disguised = new_disguised_cell(t);
    scrub_stack();
    assert_int_equal(tn_why_alive(t, (void *)~disguised, ignore_step, NULL), 0);

    cell *volatile on_stack = (cell *)~disguised;
    assert_string_equal(why(t, on_stack).text, "C stack>cell;");
    branch *volatile holder = tn_new(t, &branch_type);
    TN_WRITE(t, holder, children[1], on_stack);
    assert_string_equal(why(t, on_stack).text, "C stack>branch;children[1]>cell;");
}

static void *collect_until_told(void *data) {
    fixture *f = data;
    tn_thread *t = tn_attach(f->heap);
    while (!TN_LOAD(f->data)) {
        new_cell(t, 0);
        tn_collect(t, TN_FULL);
    }
    tn_detach(t);
    return NULL;
}

static void remember_value(const char *edge, void *object, void *data) {
    (void)edge;
    *(size_t *)data = ((cell *)object)->value;
}

TEST(the_argument_follows_a_move_by_another_thread, MOVING) {
    tn_thread *t = open_heap(f, "stress=1");
    pthread_t thread = start_thread(collect_until_told, f, 0);
    cell *list = new_list(t, 5);
    TN_ROOTS(t, list);
    for (uint64_t until = stats_of(t).pauses + 200; stats_of(t).pauses < until;) {
        size_t value = 0;
        REQUIRE(tn_why_alive(t, list->next->next, remember_value, &value) == 3 && value == 2);
    }
    TN_STORE(f->data, f);
    join_threads(t, &thread, 1);
}

static void print_paths(void *data) {
    tn_thread *t = open_heap(data, "");
    cell *list = new_list(t, 100), *last = list;
    TN_ROOTS(t, list);
    while (last->next) last = last->next;
    assert_int_equal(tn_why_alive(t, last, NULL, NULL), 100);
    assert_int_equal(tn_why_alive(t, new_cell(t, 0), NULL, NULL), 0);
}

TEST(a_path_is_printed_without_a_callback, ONCE) {
    child_result child = assert_in_child(f, print_paths);
    assert_contains(child.output, "is kept alive by:\n  local variable -> cell at 0x");
    assert_contains(child.output, "\n  ... 76 more\n  next -> cell at 0x");
    assert_contains(child.output, "nothing keeps the object at 0x");
}

static void inspect_without_memory(void *data) {
    enum { LENGTH = 1000000 };
    fixture *f = data;
    tn_thread *t = open_heap(f, "");
    cell *list = new_list(t, LENGTH);
    TN_ROOTS(t, list);
    struct rlimit plenty;
    assert_int_equal(getrlimit(RLIMIT_DATA, &plenty), 0);
    assert_int_equal(setrlimit(RLIMIT_DATA, &(struct rlimit){1, plenty.rlim_max}), 0);
    totals sum = {0};
    assert_false(tn_walk(t, add_object, &sum));
    assert_int_equal(sum.objects, 0);
    assert_int_equal(tn_why_alive(t, list, NULL, NULL), -1);
    assert_false(tn_verify(t, &f->error));
    assert_contains(f->error.message, "not enough memory");
    assert_int_equal(f->error.code, TN_ERROR_MEMORY);
    assert_false(tn_write_snapshot(t, "unwritten.heapsnapshot", &f->error));
    assert_contains(f->error.message, "memory");
    assert_int_equal(f->error.code, TN_ERROR_MEMORY);
    assert_int_equal(setrlimit(RLIMIT_DATA, &plenty), 0);
    assert_int_equal(walk(t).cells, LENGTH);
}

TEST(queries_fail_cleanly_without_memory, ONCE) {
    if (!PROCESS_IS_PLAIN) skip();
    assert_in_child(f, inspect_without_memory);
}

static void walk_again(void *object, size_t size, void *data) {
    (void)object, (void)size;
    assert_false(tn_walk(data, walk_again, data));
}

TEST(misuse_names_the_call, ONCE) {
    tn_thread *t = open_heap(f, "");
    cell *one = new_cell(t, 1);
    TN_ROOTS(t, one);
    assert_true(tn_walk(t, walk_again, t));
    assert_misuse(f, "tn_walk");
    assert_int_equal(tn_why_alive(t, NULL, NULL, NULL), 0);
    assert_misuse(f, "tn_why_alive");
    assert_false(tn_write_snapshot(t, NULL, &f->error));
    assert_contains(f->error.message, "file name");
    tn_blocking_begin(t);
    bool verified = tn_verify(t, &f->error);
    tn_blocking_end(t);
    assert_false(verified);
    assert_misuse(f, "tn_verify");
}
