/* A program for memory checkers to watch: `tool-client SCENARIO [conservative]`. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <tenure.h>

#define OWNERS 2000

typedef struct owner {
    struct owner *next;
    char *block;
} owner;
TN_STRUCT(owner_type, owner, next);

static owner *survivors;

static void free_block(tn_thread *t, void *object, void *data) {
    (void)t, (void)data;
    free(((owner *)object)->block);
}

static owner *new_owner(tn_thread *t) {
    owner *fresh = tn_new(t, &owner_type);
    fresh->block = strdup("owned");
    tn_finalizer_set(t, fresh, free_block, NULL);
    return fresh;
}

/* With its address taken, a caller's variable lives on AddressSanitizer's fake stack. */
__attribute__((noinline)) static void add_owners(tn_thread *t, owner **list) {
    for (int i = 0; i < OWNERS; i++) {
        new_owner(t);
        owner *fresh = new_owner(t);
        TN_WRITE(t, fresh, next, *list);
        *list = fresh;
        if (i % 300 == 0) tn_collect(t, i % 900 ? TN_MINOR : TN_FULL);
        tn_run_finalizers(t);
    }
}

static bool keep_owners(tn_thread *t, bool conservative) {
    owner *list = NULL, *nothing = NULL;
    tn_slots_frame frame;
    tn_push_slots(t, &frame, conservative ? &nothing : &list, 1);
    add_owners(t, &list);
    tn_collect(t, TN_FULL);
    bool sound = tn_verify(t, NULL);
    int count = 0;
    for (owner *each = list; each; each = each->next) count += !strcmp(each->block, "owned");
    survivors = list;
    TN_POP_ROOTS(t, frame);
    return sound && count == OWNERS;
}

/* A collection forbids the room behind a large object. */
static bool grow_large_array(tn_thread *t) {
    char *bytes = tn_new_bytes(t, 100000);
    TN_ROOTS(t, bytes);
    for (size_t size = 100100; size < 130000; size += 5000) {
        tn_collect(t, TN_FULL);
        bytes = tn_resize(t, bytes, size);
        if (bytes[size - 1]) return false;
    }
    return true;
}

/* The dead object has a live neighbour, so its memory cannot simply be unmapped. */
__attribute__((noinline)) static bool use_dead_object(tn_thread *t, bool old) {
    survivors = tn_new(t, &owner_type);
    TN_WRITE(t, survivors, next, tn_new(t, &owner_type));
    if (old) tn_collect(t, TN_FULL);
    volatile owner *dead = survivors->next;
    TN_WRITE(t, survivors, next, NULL);
    tn_collect(t, TN_FULL);
    return dead->block == NULL;
}

__attribute__((noinline)) static void lose_blocks(tn_thread *t) {
    for (int i = 0; i < 100; i++) ((owner *)tn_new(t, &owner_type))->block = malloc(1000);
    tn_collect(t, TN_FULL);
}

int main(int count, char **arguments) {
    if (count < 2) return 2;
    const char *scenario = arguments[1];
    tn_options options = tn_default_options();
    options.conservative_stacks = count > 2;
    tn_heap *heap = tn_heap_create(&options, NULL);
    if (!heap) return 2;
    tn_thread *t = tn_attach(heap);
    tn_roots_add(t, &survivors, 1);
    if (!strcmp(scenario, "leak"))
        lose_blocks(t);
    else if (!strncmp(scenario, "dead", 4))
        printf("%d\n", use_dead_object(t, !strcmp(scenario, "dead-old")));
    else if (!keep_owners(t, options.conservative_stacks) || !grow_large_array(t))
        return 3;
    if (!strcmp(scenario, "destroy")) {
        tn_detach(t);
        tn_heap_destroy(heap);
    }
    return 0;
}
