/* The host's destructors of thread-specific keys, which run in no promised order with Tenure's. */
#include "runtime/os/os.h"
#include "tests/support/harness.h"

typedef struct leaver {
    tn_heap *heap;
    pthread_key_t key;
    tn_thread *t;
    tn_handle *list;
    bool detaches, exits_blocked, found_all_well;
} leaver;

static void say_goodbye(void *data) {
    leaver *self = data;
    if (tn_current_thread(self->heap) != self->t) return;
    make_garbage(self->t, 64 * TN_KIB);
    self->found_all_well =
        tn_collect(self->t, TN_FULL) && list_is_intact(tn_handle_get(self->list), 100);
    tn_handle_free(self->t, self->list);
    if (self->detaches) tn_detach(self->t);
}

static void *exit_attached(void *data) {
    leaver *self = data;
    REQUIRE(self->t = tn_attach(self->heap));
    REQUIRE(self->list = tn_handle_new(self->t, new_list(self->t, 100)));
    REQUIRE(pthread_setspecific(self->key, self) == 0);
    if (self->exits_blocked) tn_blocking_begin(self->t);
    return NULL;
}

TEST(a_key_destructor_may_use_and_detach_its_attachment, EACH_MODE) {
    /* A destructor that comes before Tenure's would find the thread still blocked. */
    for (int variant = 0; variant < 6; variant++) {
        leaver self = {.detaches = variant & 1, .exits_blocked = variant & 4};
        bool key_comes_first = variant & 2;
        if (key_comes_first) assert_int_equal(pthread_key_create(&self.key, say_goodbye), 0);
        tn_thread *t = open_heap(f, "");
        if (!key_comes_first) assert_int_equal(pthread_key_create(&self.key, say_goodbye), 0);
        self.heap = f->heap;
        pthread_t thread = start_thread(exit_attached, &self, 0);
        join_threads(t, &thread, 1);
        assert_true(self.found_all_well);
        close_heap(f); /* which fails if the thread is still attached */
        pthread_key_delete(self.key);
    }
}

static pthread_key_t late_key;
static bool is_exiting, has_collected;

static void wait_for_a_collection(void *unused) {
    (void)unused;
    TN_STORE(is_exiting, true);
    while (!TN_LOAD(has_collected)) tn_os_yield();
}

static void destroy_heap(void *heap) { REQUIRE(tn_heap_destroy(heap)); }

static void *exit_with_late_key(void *heap) {
    REQUIRE(tn_attach(heap) && pthread_setspecific(late_key, heap) == 0);
    return NULL;
}

TEST(a_key_destructor_that_waits_holds_up_no_collection, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    is_exiting = has_collected = false;
    assert_int_equal(pthread_key_create(&late_key, wait_for_a_collection), 0);
    pthread_t thread = start_thread(exit_with_late_key, f->heap, 0);
    while (!TN_LOAD(is_exiting)) tn_os_yield();
    assert_true(tn_collect(t, TN_FULL));
    TN_STORE(has_collected, true);
    join_threads(t, &thread, 1);
    pthread_key_delete(late_key);
}

TEST(a_key_destructor_may_destroy_the_heap, ONCE) {
    tn_heap *heap = create_heap(f, "");
    assert_int_equal(pthread_key_create(&late_key, destroy_heap), 0);
    pthread_t thread = start_thread(exit_with_late_key, heap, 0);
    join_threads(NULL, &thread, 1);
    pthread_key_delete(late_key);
}
