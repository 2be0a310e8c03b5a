/* Small programs whose logs, traces and snapshots the scripts examine: `subject SCENARIO`. */
#include <locale.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <tenure.h>
#include <unistd.h>

typedef struct node {
    struct node *next;
    void *payload;
} node;
TN_STRUCT(node_type, node, next, payload);

static node *kept;
static unsigned long pauses_heard, stretches_heard;

static void count_pause(const tn_event *event, void *data) {
    (void)data;
    pauses_heard += event->kind == TN_EVENT_PAUSE;
    stretches_heard += event->kind == TN_EVENT_WORKER;
}

static tn_thread *start(void) {
    tn_options options = tn_default_options();
    options.on_event = count_pause;
    tn_error error;
    tn_heap *heap = tn_heap_create(&options, &error);
    if (heap) return tn_attach(heap);
    (void)fprintf(stderr, "%s\n", error.message);
    exit(2);
}

static void end(tn_thread *t) {
    tn_heap *heap = tn_heap_of(t);
    tn_detach(t);
    tn_heap_destroy(heap);
}

static void grow(tn_thread *t, node **list, size_t count) {
    for (node *fresh; count-- && (fresh = tn_new(t, &node_type)); *list = fresh)
        TN_INIT(fresh, next, *list);
}

static void collect(tn_thread *t, int times) {
    while (times--) tn_collect(t, TN_FULL);
}

/* A table holds 1,000 nodes in slot 2, an oddly named object in slot 3, and in slot 4 an ephemeron
 * from the first node to 5,000 bytes. Slot 5 holds one whose key is dead. */
static void known_graph(tn_thread *t) {
    static const tn_field field = {"f\"\\\n", 0, 1};
    const tn_layout_spec odd = {.name = "q\"\\\t</script>\xc3\xa9\xff\xed\xa0\x80\xe2\x82",
                                .size = sizeof(node),
                                .fields = &field,
                                .field_count = 1};
    void **table = tn_new_refs(t, 6);
    node *list = NULL;
    TN_ROOTS(t, table, list);
    grow(t, &list, 1000);
    TN_WRITE_AT(t, table, 2, list);
    TN_WRITE_AT(t, table, 3, tn_new(t, tn_layout_create(t, &odd)));
    TN_WRITE(t, (node *)table[3], next, tn_new_bytes(t, 8));
    void *value = tn_new_bytes(t, 5000);
    TN_WRITE_AT(t, table, 4, tn_new_weak(t, list, value));
    collect(t, 2);
    list = tn_new(t, &node_type);
    value = tn_new_bytes(t, 7000);
    TN_WRITE_AT(t, table, 5, tn_new_weak(t, list, value));
    list = NULL;
    tn_error error;
    if (!tn_write_snapshot(t, "known.heapsnapshot", &error)) puts(error.message);
}

static void churn(tn_thread *t) {
    grow(t, &kept, 400000);
    for (int i = 0; i < 100; i++) {
        node *brief = NULL;
        TN_ROOTS(t, brief);
        grow(t, &brief, 10000);
    }
    collect(t, 30);
    printf("%lu %lu\n", pauses_heard, (unsigned long)tn_get_stats(tn_heap_of(t)).pauses);
}

static void employ_workers(tn_thread *t) {
    for (int i = 0; i < 200 && !stretches_heard; i++) grow(t, &kept, 100000);
    printf("%lu\n", stretches_heard);
}

static void crash(tn_thread *t) {
    collect(t, 3);
    (void)raise(SIGKILL);
}

static void second_heap(tn_thread *t) {
    tn_thread *other = start();
    collect(other, 2);
    end(other);
    collect(t, 1);
}

static void fork_once(tn_thread *t) {
    collect(t, 1);
    pid_t child = fork();
    if (child == 0) {
        grow(t, &kept, 7);
        collect(t, 3);
        exit(0);
    }
    waitpid(child, NULL, 0);
    collect(t, 1);
    printf("%d %d\n", getpid(), child);
}

static void run_out(tn_thread *t) {
    grow(t, &kept, SIZE_MAX);
    kept = NULL;
    grow(t, &kept, 1);
}

static void exit_attached(tn_thread *t) {
    node *list = NULL;
    TN_ROOTS(t, list);
    grow(t, &list, 30);
    exit(0);
}

static void drop_everything(tn_thread *t) {
    node *list = NULL;
    TN_ROOTS(t, list);
    grow(t, &list, 20000);
    collect(t, 1);
}

static void keep_some(tn_thread *t) {
    drop_everything(t);
    grow(t, &kept, 50);
}

int main(int count, char **arguments) {
    static const struct {
        const char *name;
        void (*run)(tn_thread *t);
    } scenarios[] = {{"known", known_graph},     {"churn", churn},          {"crash", crash},
                     {"heaps", second_heap},     {"fork", fork_once},       {"full", run_out},
                     {"exit", exit_attached},    {"drop", drop_everything}, {"keep", keep_some},
                     {"workers", employ_workers}};
    if (!setlocale(LC_ALL, "")) return 3;
    for (size_t i = 0; count == 2 && i < sizeof scenarios / sizeof *scenarios; i++) {
        if (strcmp(arguments[1], scenarios[i].name) != 0) continue;
        tn_thread *t = start();
        tn_roots_add(t, &kept, 1);
        scenarios[i].run(t);
        end(t);
        return 0;
    }
    return 2;
}
