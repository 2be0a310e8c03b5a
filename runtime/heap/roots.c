/* Root stacks and registered roots. */
#include "runtime/heap/roots.h"
#include "runtime/heap/conservative.h"
#include "runtime/heap/external.h"
#include "runtime/heap/world.h"
#include "runtime/memory/side.h"

#include <stdlib.h>

/* A call that may collect needs at least this much stack, so no live frame of roots is there. */
#define LIBRARY_STACK_USE (4 * TN_KIB)

void tn_stop_at_broken_chain(tn_heap *heap, const char *where, const char *fault) {
    tn_misuse(heap, where,
              "%s. A scope was left without its clean-up: by a computed goto, by longjmp without "
              "tn_roots_unwind, or by an exception in C code built without -fexceptions",
              fault);
    abort();
}

void tn_scope_reentered_(tn_thread *t, const char *place) {
    tn_stop_at_broken_chain(tn_mutator_of(t)->heap, place,
                            "this TN_ROOTS scope, or one that used its memory, is still open");
}

void tn_check_frames_are_live(tn_mutator *mutator, const char *call, const void *entry) {
    if ((uintptr_t)entry - (uintptr_t)mutator->thread.roots < LIBRARY_STACK_USE)
        tn_stop_at_broken_chain(mutator->heap, call,
                                "the latest TN_ROOTS scope is in a function that has returned");
}

bool tn_has_root_scanners(const tn_heap *heap) {
    TN_FOR_EACH_GROUP (group, &heap->root_sources) {
        if (tn_source_of(group)->scan) return true;
    }
    return false;
}

static void unsettle(tn_heap *heap, tn_root_groups *groups, tn_root_group *group) {
    if (TN_LIKELY(!TN_LOAD(group->is_settled))) return;
    tn_world_lock(heap);
    tn_group_set_settled(groups, group, false);
    tn_world_unlock(heap);
}

static tn_root_source *add_source(tn_thread *t, const char *call, bool valid,
                                  tn_root_source model) {
    tn_heap *heap = tn_mutator_of(t)->heap;
    if (!tn_may_use_heap(tn_mutator_of(t), call) ||
        !(valid || tn_misuse(heap, call, "an argument is NULL")))
        return NULL;
    tn_root_source *source = tn_bookkeeping_alloc(tn_mutator_of(t), sizeof *source);
    if (!source) return NULL;
    *source = model;
    if (!source->begin) {
        source->begin = &source->fixed_bounds[0];
        source->end = &source->fixed_bounds[1];
    }
    tn_world_lock(heap);
    TN_LIST_PUSH(&heap->root_sources.changing, &source->group);
    tn_world_unlock(heap);
    return source;
}

static tn_root_source fixed_range(unsigned kind, void *slots, size_t count) {
    return (tn_root_source){.fixed_bounds = {(uintptr_t)slots, (uintptr_t)slots + count * TN_WORD},
                            .group.kind = (uint8_t)kind};
}

tn_root_source *tn_roots_add(tn_thread *t, void *slots, size_t count) {
    return add_source(t, __func__, slots || !count, fixed_range(0, slots, count));
}

tn_root_source *tn_roots_add_as(tn_thread *t, unsigned kind, void *slots, size_t count) {
    if (kind <= TN_INNER)
        return add_source(t, __func__, slots || !count, fixed_range(kind, slots, count));
    tn_misuse(tn_mutator_of(t)->heap, __func__, "the kind of a root is TN_POINTER or TN_INNER");
    return NULL;
}

void *tn_box(const tn_thread *t, const void *object) {
    return (void *)tn_plain_value(&((const tn_mutator *)t)->heap->memory.encoding,
                                  (uintptr_t)object, TN_POINTER);
}

tn_root_source *tn_roots_add_range(tn_thread *t, const void *begin_variable,
                                   const void *end_variable) {
    if (begin_variable && begin_variable == end_variable) {
        tn_misuse(tn_mutator_of(t)->heap, __func__,
                  "pass the addresses of two pointer variables, not the bounds themselves");
        return NULL;
    }
    return add_source(t, __func__, begin_variable && end_variable,
                      (tn_root_source){.begin = begin_variable, .end = end_variable});
}

tn_root_source *tn_roots_add_scanner(tn_thread *t, tn_scan_fn scan, void *data) {
    return add_source(t, __func__, scan != NULL, (tn_root_source){.scan = scan, .data = data});
}

void tn_roots_changed(tn_thread *t, tn_root_source *source) {
    tn_heap *heap = tn_mutator_of(t)->heap;
    if (!tn_may_use_heap(tn_mutator_of(t), __func__)) return;
    if (!source) {
        tn_misuse(heap, __func__, "the source is NULL");
        return;
    }
    if (!TN_LOAD(source->group.announces_changes)) TN_STORE(source->group.announces_changes, true);
    unsettle(heap, &heap->root_sources, &source->group);
}

void tn_root_stack_changed(tn_thread *t, tn_root_stack *stack) {
    tn_mutator *mutator = tn_mutator_of(t);
    if (tn_may_use_heap(mutator, __func__))
        unsettle(mutator->heap, &mutator->heap->root_stacks,
                 &(stack ? stack : &mutator->own_stack)->group);
}

static void free_source(tn_heap *heap, tn_root_source *source) {
    tn_world_lock(heap);
    TN_LIST_REMOVE(&source->group);
    tn_world_unlock(heap);
    tn_side_free(&heap->memory, source, sizeof *source);
}

void tn_roots_remove(tn_thread *t, tn_root_source *source) {
    if (source && tn_may_use_heap(tn_mutator_of(t), __func__))
        free_source(tn_mutator_of(t)->heap, source);
}

bool tn_root_stack_init(tn_heap *heap, tn_root_stack *stack, uintptr_t c_stack_top) {
    if (heap->options.conservative_stacks &&
        !(stack->c_stack = tn_c_stack_new(&heap->memory, c_stack_top)))
        return false;
    TN_LIST_PUSH(&heap->root_stacks.changing, &stack->group);
    return true;
}

void tn_root_stack_finish(tn_heap *heap, tn_root_stack *stack) {
    TN_LIST_REMOVE(&stack->group);
    tn_c_stack_free(&heap->memory, stack->c_stack);
}

tn_root_stack *tn_root_stack_new(tn_thread *t, void *c_stack, size_t size) {
    tn_heap *heap = tn_mutator_of(t)->heap;
    if (!tn_may_use_heap(tn_mutator_of(t), __func__)) return NULL;
    if (heap->options.conservative_stacks && !(c_stack && size)) {
        tn_misuse(heap, __func__, "a conservative heap needs the coroutine's C stack");
        return NULL;
    }
    tn_root_stack *stack = tn_bookkeeping_alloc(tn_mutator_of(t), sizeof *stack);
    tn_world_lock(heap);
    bool ready = stack && tn_root_stack_init(heap, stack, (uintptr_t)c_stack + size);
    tn_world_unlock(heap);
    if (ready) return stack;
    tn_side_free(&heap->memory, stack, sizeof *stack);
    return NULL;
}

tn_root_stack *tn_root_stack_switch(tn_thread *t, tn_root_stack *stack) {
    tn_mutator *mutator = tn_mutator_of(t);
    tn_root_stack *from = mutator->stack, *to = stack ? stack : &mutator->own_stack;
    if (to != from && tn_may_use_heap(mutator, __func__) &&
        (!to->user ||
         tn_misuse(mutator->heap, __func__, "the stack is current on another thread"))) {
        tn_c_stack_capture_with_callers(&mutator->heap->memory, from->c_stack);
        unsettle(mutator->heap, &mutator->heap->root_stacks, &to->group);
        from->frames = t->roots;
        from->user = NULL;
        t->roots = to->frames;
        to->user = mutator;
        mutator->stack = to;
    }
    return from == &mutator->own_stack ? NULL : from;
}

static void free_stack(tn_heap *heap, tn_root_stack *stack) {
    tn_world_lock(heap);
    tn_root_stack_finish(heap, stack);
    tn_world_unlock(heap);
    tn_side_free(&heap->memory, stack, sizeof *stack);
}

void tn_root_stack_free(tn_thread *t, tn_root_stack *stack) {
    tn_mutator *mutator = tn_mutator_of(t);
    if (!stack || !tn_may_use_heap(mutator, __func__)) return;
    if (stack->user)
        tn_misuse(mutator->heap, __func__, "the stack is current");
    else
        free_stack(mutator->heap, stack);
}

void tn_roots_destroy(tn_heap *heap) {
    for (tn_root_group *group; (group = tn_group_after(&heap->root_sources, NULL));)
        free_source(heap, tn_source_of(group));
    for (tn_root_group *group; (group = tn_group_after(&heap->root_stacks, NULL));)
        free_stack(heap, tn_stack_of(group));
}
