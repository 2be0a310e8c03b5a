/* Walking frames and registered sources, and finding which of them need not be walked again. */
#include "runtime/heap/root_scan.h"

#include "runtime/os/os.h"

#define STACKS_PER_SHARE 256
#define SLOTS_PER_SHARE 4096
#define STACKS_AHEAD 16

/* One thread's part in a pass. */
typedef struct walk {
    tn_heap *heap;
    tn_root_extent extent;
    tn_slot_fn visit;
    void *context;
    size_t slots;
    bool has_movable; /* a slot refers to what a minor collection may move, even now */
    bool may_settle_stacks;
    tn_kinded_fn visit_as;                            /* in its place, if `visit` is NULL */
    bool is_shared, left_inner, has_slots_in_objects; /* as in tn_root_scan */
} walk;

TN_HOT void report_value(walk *self, tn_word *slot) {
    const tn_memory *memory = &self->heap->memory;
    bool skips = self->extent == TN_CHANGED_ROOTS;
    self->slots++;
    if (skips && !(tn_flags_of_value(memory, TN_LOAD(*slot)) & (TN_CONDEMNED | TN_MOVABLE))) return;
    self->visit(self->context, slot);
    if (skips) self->has_movable |= tn_flags_of_value(memory, TN_LOAD(*slot)) & TN_MOVABLE;
}

static void report_stand_in(void *self, tn_word *slot) { report_value(self, slot); }

TN_NOINLINE static void report_as(void *context, tn_word *slot, unsigned kind) {
    walk *self = context;
    kind &= ~TN_WEAK;
    self->has_slots_in_objects |= tn_memory_contains(&self->heap->memory, (uintptr_t)slot);
    if (!self->visit)
        self->visit_as(self->context, slot, kind);
    else if (kind & TN_INNER && self->is_shared)
        self->left_inner = true;
    else
        tn_visit_plainly(&self->heap->memory, slot, kind, report_stand_in, self);
}

TN_HOT void report(walk *self, tn_word *slot, unsigned kind) {
    if (TN_UNLIKELY(kind || !self->visit))
        report_as(self, slot, kind);
    else
        report_value(self, slot);
}

static void report_slot(void *self, tn_word *slot, unsigned kind) { report(self, slot, kind); }

/* Passes on what the slots since the last call have shown. Returns whether they can settle. */
static bool judge(walk *self, tn_root_group *group) {
    bool can_settle = !self->has_movable;
    if (!can_settle) TN_STORE(group->has_movable, true);
    self->has_movable = false;
    return can_settle;
}

static tn_frozen_frame *as_frozen(tn_frame *frame) {
    return !frame->variables &&
                   TN_CONTAINER(frame, tn_slots_frame, link)->slots == (char *)frame + 1
               ? TN_CONTAINER(frame, tn_frozen_frame, link)
               : NULL;
}

static bool is_settled(const tn_heap *heap, const tn_frozen_frame *frozen) {
    return frozen && frozen->scanned_ == heap->root_epoch + 1;
}

TN_HOT void walk_frame(walk *self, const tn_frame *frame) {
    if (!frame->variables) {
        const tn_slots_frame *array = TN_CONTAINER(frame, tn_slots_frame, link);
        for (size_t i = 0; i < array->count; i++) report(self, (tn_word *)array->slots + i, 0);
    }
    const tn_word *addresses = (const tn_word *)(frame + 1);
    for (size_t i = 0; i < frame->variables; i++)
        report(self, (tn_word *)(addresses[i] & ~TN_HIGH_FLAGS), tn_entry_kind(addresses[i]));
}

/* A stack with no frames has nothing that could be changed from outside. */
static bool stays_the_same(const tn_heap *heap, const tn_root_stack *stack) {
    return (heap->options.private_frames || (!stack->c_stack && !tn_frames_of(stack))) &&
           !(stack->user && stack->user->is_awake);
}

TN_HOT void walk_stack(walk *self, tn_root_stack *stack) {
    bool skips = self->extent == TN_CHANGED_ROOTS;
    self->may_settle_stacks |= skips && stays_the_same(self->heap, stack);
    const tn_frame *landmark = NULL; /* Brent's way to find a cycle */
    tn_frame *frame = tn_frames_of(stack), *clear_from = NULL;
    for (size_t depth = 1; frame; frame = frame->previous, depth++) {
        if (frame == landmark)
            tn_stop_at_broken_chain(self->heap, "TN_ROOTS", "the chain of scopes runs in a circle");
        if (!(depth & (depth - 1))) landmark = frame;
        if (TN_UNLIKELY(as_frozen(frame)) && skips) {
            if (is_settled(self->heap, as_frozen(frame))) break;
            if (!judge(self, &stack->group) || !clear_from) clear_from = frame;
        }
        walk_frame(self, frame);
    }
    if (!judge(self, &stack->group) || self->left_inner) return;
    for (; clear_from && clear_from != frame; clear_from = clear_from->previous)
        if (as_frozen(clear_from)) as_frozen(clear_from)->scanned_ = self->heap->root_epoch + 1;
}

static size_t length_of(const tn_root_source *source) {
    return source->scan ? 0 : tn_excess(*source->end, *source->begin) / TN_WORD;
}

static void walk_range(walk *self, tn_root_source *source, size_t from, size_t to) {
    for (size_t i = from; i < to; i++)
        report(self, (tn_word *)*source->begin + i, source->group.kind);
    judge(self, &source->group);
}

static void walk_scanner(walk *self, tn_root_source *source) {
    tn_slot_visitor adapter = tn_slot_visitor_for(report_slot, self);
    if (source->scan) source->scan(source->data, &adapter.visitor);
    judge(self, &source->group);
}

static tn_root_group *after(tn_root_extent extent, const tn_root_groups *groups,
                            const tn_root_group *group) {
    if (extent == TN_ALL_ROOTS) return tn_group_after(groups, group);
    return group ? group->next : groups->changing;
}

static void go_to_start(tn_root_scan *scan) {
    scan->stack = after(scan->extent, &scan->heap->root_stacks, NULL);
    scan->source = after(scan->extent, &scan->heap->root_sources, NULL);
}

void tn_root_scan_begin(tn_root_scan *scan, tn_heap *heap, tn_root_extent extent) {
    *scan = (tn_root_scan){.heap = heap, .extent = extent, .lock = PTHREAD_MUTEX_INITIALIZER};
    go_to_start(scan);
}

static walk walk_for(const tn_root_scan *scan, tn_slot_fn visit, void *context) {
    return (walk){.heap = scan->heap,
                  .extent = scan->extent,
                  .visit = visit,
                  .context = context,
                  .is_shared = scan->is_shared};
}

static void hand_in(tn_root_scan *scan, const walk *self) {
    if (self->may_settle_stacks) TN_STORE(scan->may_settle_stacks, true);
    if (self->left_inner) TN_STORE(scan->left_inner, true);
    if (self->has_slots_in_objects) TN_STORE(scan->has_slots_in_objects, true);
    TN_ADD(scan->slots, self->slots);
}

/* Each stack's frames are a miss in the cache and the TLB, so several are fetched at a time. */
static void walk_stacks(walk *self, tn_root_stack *const stacks[], size_t count) {
    for (size_t i = 0; i < count + STACKS_AHEAD; i++) {
        const char *frames = i < count ? (const char *)tn_frames_of(stacks[i]) : NULL;
        for (size_t line = 0; frames && line < 4; line++) __builtin_prefetch(frames + 64 * line);
        if (i >= STACKS_AHEAD) walk_stack(self, stacks[i - STACKS_AHEAD]);
    }
}

bool tn_root_scan_some(tn_root_scan *scan, tn_slot_fn visit, void *context) {
    if (!tn_root_scan_has_more(scan)) return false;
    tn_heap *heap = scan->heap;
    tn_root_stack *stacks[STACKS_PER_SHARE];
    size_t count = 0;
    tn_os_lock_briefly(&scan->lock);
    tn_root_group *stack = scan->stack;
    for (; stack && count < STACKS_PER_SHARE;
         stack = after(scan->extent, &heap->root_stacks, stack))
        stacks[count++] = tn_stack_of(stack);
    TN_STORE(scan->stack, stack);
    tn_root_source *source = count ? NULL : tn_source_of(scan->source);
    size_t from = scan->offset, to = source ? tn_min(from + SLOTS_PER_SHARE, length_of(source)) : 0;
    if (source) scan->offset = to < length_of(source) ? to : 0;
    if (source && !scan->offset)
        TN_STORE(scan->source, after(scan->extent, &heap->root_sources, &source->group));
    pthread_mutex_unlock(&scan->lock);

    walk self = walk_for(scan, visit, context);
    if (source)
        walk_range(&self, source, from, to);
    else
        walk_stacks(&self, stacks, count);
    hand_in(scan, &self);
    TN_ADD(scan->stacks, count);
    return true;
}

static void settle(tn_heap *heap, tn_root_groups *groups) {
    for (tn_root_group *group = groups->changing, *next; group; group = next) {
        next = group->next;
        bool stays = groups == &heap->root_stacks ? stays_the_same(heap, tn_stack_of(group))
                                                  : group->announces_changes;
        if (stays && !group->has_movable) tn_group_set_settled(groups, group, true);
        group->has_movable = false;
    }
}

size_t tn_root_scan_finish(tn_root_scan *scan, tn_slot_fn visit, void *context) {
    tn_heap *heap = scan->heap;
    scan->is_shared = false;
    while (tn_root_scan_some(scan, visit, context)) continue;
    if (scan->left_inner) go_to_start(scan);
    while (tn_root_scan_some(scan, visit, context)) continue;
    walk self = walk_for(scan, visit, context);
    for (tn_root_group *group = NULL; (group = after(scan->extent, &heap->root_sources, group));)
        walk_scanner(&self, tn_source_of(group));
    hand_in(scan, &self);
    if (scan->may_settle_stacks) settle(heap, &heap->root_stacks);
    if (scan->extent == TN_CHANGED_ROOTS) settle(heap, &heap->root_sources);
    pthread_mutex_destroy(&scan->lock);
    return scan->slots;
}

void tn_each_frame_root(tn_heap *heap, tn_kinded_fn visit, void *context) {
    walk self = {.heap = heap, .visit_as = visit, .context = context};
    TN_FOR_EACH_GROUP (group, &heap->root_stacks) walk_stack(&self, tn_stack_of(group));
}

static void walk_source(walk *self, tn_root_source *source) {
    walk_range(self, source, 0, length_of(source));
    walk_scanner(self, source);
}

void tn_each_registered_root(tn_heap *heap, tn_kinded_fn visit, void *context) {
    walk self = {.heap = heap, .visit_as = visit, .context = context};
    TN_FOR_EACH_GROUP (group, &heap->root_sources) walk_source(&self, tn_source_of(group));
}

void tn_roots_unsettle(tn_heap *heap) {
    heap->root_epoch++;
    tn_root_groups *kinds[] = {&heap->root_stacks, &heap->root_sources};
    for (size_t i = 0; i < TN_COUNT_OF(kinds); i++)
        while (kinds[i]->settled) tn_group_set_settled(kinds[i], kinds[i]->settled, false);
}

typedef struct search {
    const tn_memory *memory;
    const tn_word *found;
} search;

static void look_for_movable(void *context, tn_word *slot, unsigned kind) {
    search *self = context;
    if (tn_flags_of(self->memory, tn_referent(self->memory, *slot, kind)) & TN_MOVABLE)
        self->found = slot;
}

bool tn_check_settled_roots(tn_heap *heap, tn_error *error) {
    search result = {&heap->memory, NULL};
    walk self = {.heap = heap, .visit_as = look_for_movable, .context = &result};
    const char *how = "without tn_roots_changed";
    for (tn_root_group *group = heap->root_sources.settled; group; group = group->next)
        walk_source(&self, tn_source_of(group));
    TN_FOR_EACH_GROUP (group, &heap->root_stacks) {
        if (result.found) break;
        how = group->is_settled
                  ? "from outside its thread or coroutine, without tn_root_stack_changed"
                  : "below a frame of tn_push_frozen";
        bool is_skipped = group->is_settled;
        for (tn_frame *frame = tn_frames_of(tn_stack_of(group)); frame; frame = frame->previous)
            if ((is_skipped = is_skipped || is_settled(heap, as_frozen(frame))))
                walk_frame(&self, frame);
    }
    return !result.found || tn_fail(error,
                                    "unannounced root: the root at %p was changed to %#zx %s. "
                                    "Minor collections skip it.",
                                    (const void *)result.found, (size_t)*result.found, how);
}
