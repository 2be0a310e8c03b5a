/* One run of the mutator: its heap, its threads, and the choice of each operation. */
#include "tests/model/state.h"
#include "tests/support/random.h"
#include "tests/support/schedule.h"
#include <inttypes.h>

#define DEEPEST_NESTING 3

static const struct {
    operation *run;
    unsigned weight;
    bool locked;
} operations[] = {
    {op_allocate, 280, false},
    {op_garbage, 20, false},
    {op_immediate, 30, true},
    {op_store, 110, true},
    {op_load, 110, true},
    {op_copy, 20, true},
    {op_fill, 8, true},
    {op_shelve, 100, true},
    {op_unshelve, 70, true},
    {op_shed, 4, true},
    {op_new_shelf, 4, false},
    {op_vector, 30, true},
    {op_save_root, 20, true},
    {op_load_root, 20, true},
    {op_register_again, 2, true},
    {op_value_stack, 3, true},
    {op_coroutine, 3, true},
    {op_handle, 8, true},
    {op_pin, 10, true},
    {op_inner_frame, 3, false},
    {op_frozen_frames, 2, false},
    {op_hash, 30, true},
    {op_new_weak, 25, false},
    {op_read_weak, 40, false},
    {op_set_weak_value, 15, true},
    {op_set_finalizer, 20, true},
    {op_cancel_finalizer, 8, true},
    {op_run_finalizers, 4, false},
    {op_collect_minor, 1, false},
    {op_collect_full, 1, false},
    {op_idle, 1, false},
    {op_no_collect, 1, false},
    {op_block, 4, false},
    {op_external_memory, 1, true},
    {op_inspect, 2, false},
    {op_inject_faults, 3, true},
    {op_fork, 1, false},
    {op_build_in_scope, 3, false},
    {op_many_scopes, 2, false},
    {op_race, 4, false},
    {op_fill_with_roots, 4, false},
    {op_many_handles, 1, true},
    {op_read_stats, 1, false},
    {op_passing_class, 2, false},
    {op_weak_to_self, 2, false},
    {op_attach_again, 1, false},
    {op_other_heap, 1, false},
    {op_root_with_kind, 4, false},
    {op_point_inward, 20, true},
    {op_base, 4, false},
    {op_resize, 10, false},
};

char model_repeat_line[160];

void model_fail(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    (void)fputs("the heap and the model differ: ", stderr);
    (void)vfprintf(stderr, format, arguments);
    (void)fputc('\n', stderr);
    va_end(arguments);
    abort();
}

size_t choose(actor *a, size_t bound) {
    if (!a->bytes) return random_below(&a->random, bound);
    size_t choice = 0;
    for (size_t range = 1; range < bound && a->bytes < a->bytes_end; range <<= 8)
        choice = choice << 8 | *a->bytes++;
    return choice % bound;
}

void lock_model(actor *a) {
    pthread_mutex_lock(&a->model->lock);
    TN_STORE(a->model->garbage_free, false);
}

void unlock_model(actor *a) { pthread_mutex_unlock(&a->model->lock); }

static size_t choose_operation(actor *a) {
    size_t total = 0, index = 0;
    for (size_t i = 0; i < TN_COUNT_OF(operations); i++) total += operations[i].weight;
    for (size_t choice = choose(a, total); choice >= operations[index].weight; index++)
        choice -= operations[index].weight;
    return index;
}

static void run_operation(actor *a) {
    model *m = a->model;
    join_race(a);
    a->scopes_ended_before = __atomic_load_n(&m->scopes_ended, __ATOMIC_SEQ_CST);
    a->most_bytes = 0;
    size_t index = choose_operation(a);
    bool locked = a->must_shed || operations[index].locked;
    if (locked) lock_model(a);
    (a->must_shed ? op_shed : operations[index].run)(a);
    if (locked) unlock_model(a);
    TN_ADD(m->operations, 1);
}

void run_operations(actor *a, size_t count) {
    if (a->depth == DEEPEST_NESTING) return;
    a->depth++;
    for (; count && a->operations_left; count--) {
        if (a->bytes && a->bytes == a->bytes_end) a->operations_left = 1;
        a->operations_left--;
        check_new_pauses(a);
        run_operation(a);
    }
    a->depth--;
}

/* The registers are this function's variables. A conservative heap is told nothing about them. */
TN_NOINLINE void run_with_registers(actor *a, size_t count) {
    tn_word first = 0, second = 0, third = 0, rest[REGISTERS - 3] = {0};
    tn_word *places[] = {&first, &second, &third};
    for (size_t i = 0; i < REGISTERS; i++)
        a->registers[i] = (root){.place = i < 3 ? places[i] : &rest[i - 3]};
    if (a->model->scenario->conservative) {
        run_operations(a, count);
    } else {
        TN_ROOTS(a->t, first, second, third);
        tn_slots_frame frame;
        tn_push_slots(a->t, &frame, rest, TN_COUNT_OF(rest));
        run_operations(a, count);
    }
    memset(a->registers, 0, sizeof a->registers);
    TN_STORE(a->model->garbage_free, false);
}

void attach(actor *a) {
    bool may_meet_fork = a->model->scenario->forks;
    if (may_meet_fork) close_fork_gate();
    while (!(a->t = tn_attach(a->model->heap)))
        EXPECT(a->model->scenario->faults, "tn_attach failed");
    if (may_meet_fork) open_fork_gate();
}

void detach(actor *a) {
    note(LAST_DETACH);
    tn_detach(a->t);
    EXPECT(!tn_current_thread(a->model->heap), "the thread is still attached");
}

static void *run_actor(void *data) {
    actor *a = data;
    bool keeps_step = UNDER_ASAN && a->model->scenario->forks;
    if (keeps_step) pthread_barrier_wait(&a->model->all_actors);
    while (a->operations_left) {
        attach(a);
        a->stack_base = __builtin_frame_address(0);
        run_with_registers(a, 1 + choose(a, 4000));
        a->stack_base = NULL;
        /* The exit of a thread detaches it too. */
        if (a->operations_left || a == a->model->actors || keeps_step) detach(a);
    }
    if (keeps_step) pthread_barrier_wait(&a->model->all_actors);
    return NULL;
}

static void on_event(const tn_event *event, void *data) {
    model *m = data;
    if (event->kind == TN_EVENT_WORKER) {
        m->coverage->worker_events++;
        return;
    }
    m->coverage->history = tn_mix(m->coverage->history + (uintptr_t)event->name);
    if (event->kind == TN_EVENT_PHASE) return note_phase(m, event->name);
    m->coverage->history += event->used_after;
    m->pauses++;
    bool full = strcmp(event->name, "full") == 0;
    note_pause(m, full);
    TN_STORE(m->garbage_free, full);
    EXPECT(event->heap_bytes <= m->heap->settings.heap_max, "the heap is over its cap");
}

static void on_misuse(const char *message, void *data) {
    (void)data;
    model_fail("misuse: %s", message);
}

static encoding encoding_for(uint64_t seed) {
    const tn_word box = 0xfffc000000000000, one = 0x3ff0000000000000, other_box = box >> 1;
    encoding encodings[MODEL_ENCODINGS] = {
        {{.address_mask = UINT64_MAX}, {0, 0}, {0, 0}},
        {tn_low_tags(1, 1 << 0), {0, 0}, {1, 1}},
        {tn_low_tags(3, 1 << 1 | 1 << 6), {1, 6}, {0, 7}},
        {tn_nan_boxes(box, box), {box, box | (tn_word)1 << 48}, {1, other_box}},
        {tn_nan_boxes(box, box), {box, 0}, {one, other_box}},
        {tn_offset_nan_boxes(), {0, 0}, {2, one}},
        {tn_low_tags(2, 1 << 3), {3, 3}, {1, 2}},
    };
    encodings[4].values.plain_pointers = true;
    return encodings[seed % MODEL_ENCODINGS];
}

static void create_heap(model *m) {
    char settings[256];
    (void)snprintf(settings, sizeof settings, "%s; %s", m->config.mode->settings,
                   m->scenario->settings);
    tn_options options = tn_default_options();
    char capped[sizeof settings + 32];
    (void)snprintf(capped, sizeof capped, "%s%s", cap_for_emulation(settings), settings);
    options.settings = capped;
    options.ignore_environment = !getenv("MODEL_USES_ENVIRONMENT");
    options.conservative_stacks = m->scenario->conservative;
    if (m->encoding.values.reference_tags) options.values = m->encoding.values;
    options.private_frames = m->announces = m->config.seed % 2;
    options.data = m;
    options.on_event = on_event;
    options.on_misuse = on_misuse;
    tn_test_hooks hooks = {.mark_stack_limit = m->scenario->mark_stack_limit};
    if (!m->scenario->own_schedule) seed_schedule(&hooks, m->config.seed);
    tn_error error;
    m->heap = tn_heap_create_for_test(&options, &hooks, &error);
    EXPECT(m->heap, "%s", error.message);
}

static void free_model(model *m) {
    for (node *n; (n = m->nodes); free_node(n)) m->nodes = n->next;
    for (outside_slots *outside; (outside = m->outside); free(outside)) {
        m->outside = outside->next;
        free(outside->slots);
    }
    pthread_barrier_destroy(&m->all_actors);
    pthread_mutex_destroy(&m->lock);
    free(m->stack_begin);
    free(m->foreign);
    free(m);
}

void model_run(const model_config *config, model_coverage *coverage) {
    const model_scenario *scenario = config->scenario;
    (void)snprintf(model_repeat_line, sizeof model_repeat_line,
                   "to repeat: test-model --run %s/%s --seed %" PRIu64 " --operations %zu\n",
                   scenario->name, config->mode->name, config->seed, config->operations);
    model *m = calloc(1, sizeof *m);
    REQUIRE(m && (m->foreign = calloc(1, 32)));
    m->config = *config;
    m->scenario = scenario;
    m->coverage = coverage;
    m->encoding = encoding_for(config->seed);
    pthread_mutex_init(&m->lock, NULL);
    pthread_barrier_init(&m->all_actors, NULL, scenario->threads);
    create_heap(m);

    for (unsigned i = 0; i < scenario->threads; i++)
        m->actors[i] = (actor){.model = m,
                               .random = tn_mix(config->seed) + i,
                               .operations_left = config->operations * scenario->percent / 100 /
                                                  scenario->threads};
    actor *first = m->actors;
    first->bytes = config->bytes;
    if (config->bytes) first->bytes_end = config->bytes + config->byte_count;
    attach(first);
    build_shapes(m->shapes, first->t, config->seed);
    open_shared_roots(first);
    tn_detach(first->t);

    pthread_t others[MOST_THREADS];
    for (unsigned i = 1; i < scenario->threads; i++)
        others[i - 1] = start_thread(run_actor, &m->actors[i], TN_MIB);
    run_actor(first);
    join_threads(NULL, others, scenario->threads - 1);

    end_run(first);
    coverage->operations += m->operations;
    free_model(m);
}
