/* A signal handler or a coroutine may have little stack, so another thread does the looking up.
 * Starting that, and addr2line, takes locks of malloc and of the loader, which is not safe in every
 * handler. It is in this one: the fault is an access to an object, and their code makes none. */
#include "runtime/inspect/places.h"
#include "runtime/inspect/state.h"
#include "runtime/inspect/symbols.h"
#include "runtime/os/stacks.h"
#include <stdlib.h>

#define MOST_FRAMES 12
#define MOST_LINES 6
#define MOST_OBJECTS 4
#define LOCK_PATIENCE_NS (1000 * TN_MILLISECOND)

typedef struct listing {
    const char *event;
    const uintptr_t *stack; /* from the first address of the current query */
    size_t answered;        /* addresses of that query */
    size_t lines;
    bool has_ended;
} listing;

static pthread_mutex_t report_lock = PTHREAD_MUTEX_INITIALIZER;
static tn_symbolizer symbolizer; /* needs that lock */

static void say_line(listing *list, const char *function, const char *where) {
    if (list->has_ended) return;
    tn_say("%s%s %s%s%s%s", list->lines ? "  called" : list->event, list->lines ? " from" : " in",
           function ? function : where, function ? " (" : "", function ? where : "",
           function ? ")" : "");
    list->has_ended = ++list->lines == MOST_LINES || (function && !strcmp(function, "main"));
}

static void say_offset(listing *list, const char *function, uintptr_t address) {
    char where[PATH_MAX + 32];
    const tn_module *module = &symbolizer.module;
    (void)snprintf(where, sizeof where, "%s+%#zx", module->path, (size_t)(address - module->bias));
    say_line(list, function, where);
}

static void say_unanswered(listing *list, size_t end) {
    for (; list->answered < end; list->answered++)
        say_offset(list, NULL, list->stack[list->answered]);
}

static void take_line(void *context, size_t index, const tn_source_line *line) {
    char where[PATH_MAX + 32];
    listing *list = context;
    say_unanswered(list, index);
    list->answered = index + 1;
    if (!list->lines && tn_is_own_function(line)) return;
    if (!line->file) {
        say_offset(list, line->function, list->stack[index]);
        return;
    }
    (void)snprintf(where, sizeof where, "%s:%lu", line->file, line->number);
    say_line(list, line->function, where);
}

/* Returns how many addresses it has dealt with: the first, and those next to it in its module. */
static size_t say_module(listing *list, const uintptr_t *stack, size_t depth) {
    if (!tn_os_find_module(*stack, &symbolizer.module)) {
        say_line(list, NULL, tn_phrase_of("code at %#zx", (size_t)*stack).text);
        return 1;
    }
    size_t count = 1;
    while (count < depth && tn_module_holds(&symbolizer.module, stack[count])) count++;
    /* There is nothing to learn from the code that starts a thread, or from _start. */
    if (symbolizer.module.is_system && list->lines && depth - count <= 1) return depth;
    list->stack = stack;
    list->answered = 0;
    tn_symbolize(&symbolizer, stack, count, take_line, list);
    say_unanswered(list, count);
    return count;
}

static void say_stack(const char *event, const uintptr_t *stack, size_t depth) {
    listing list = {.event = event};
    for (size_t done = 0; done < depth && !list.has_ended;)
        done += say_module(&list, stack + done, depth - done);
}

static void say_allocation_place(const tn_samples *samples, const void *object) {
    const tn_heap *heap = samples->heap;
    uint32_t number = tn_is_quarantined(&heap->memory, (uintptr_t)tn_header_of(object))
                          ? tn_former_sites_find(&samples->former, heap, object)
                          : tn_samples_site_of(samples, object);
    if (number == TN_NO_SITE) return;
    const tn_site *site = tn_site_at(&samples->sites, number);
    tn_span type = tn_span_of(tn_site_type(&samples->sites, site));
    say_stack(tn_phrase_of("%s at %p was allocated", tn_printable_phrase(type).text, object).text,
              tn_site_stack(&samples->sites, site), site->depth);
}

/* Returns how many different ones there are. */
static size_t addresses_in(const char *message, uintptr_t addresses[MOST_OBJECTS]) {
    size_t count = 0;
    while (count < MOST_OBJECTS && (message = strstr(message, " at 0x"))) {
        addresses[count] = strtoull(message += strlen(" at "), NULL, 16);
        size_t first = 0;
        while (addresses[first] != addresses[count]) first++;
        count += first == count;
    }
    return count;
}

static void say_allocation_places(tn_heap *heap, const char *message) {
    if (!heap->tracker) return;
    tn_samples *samples = &heap->inspection->samples;
    /* The fault may be the reporting thread's, in the middle of a change to the samples. */
    for (uint64_t deadline = tn_os_now_ns() + LOCK_PATIENCE_NS;
         pthread_mutex_trylock(&samples->lock); tn_os_yield())
        if (tn_is_past(deadline)) return;
    uintptr_t addresses[MOST_OBJECTS];
    size_t count = addresses_in(message, addresses);
    for (size_t i = 0; i < count; i++) say_allocation_place(samples, (void *)addresses[i]);
    pthread_mutex_unlock(&samples->lock);
}

typedef struct report {
    tn_heap *heap;
    const char *event, *message;
    uintptr_t stack[MOST_FRAMES];
    size_t depth;
} report;

static void *say_report(void *data) {
    const report *self = data;
    pthread_mutex_lock(&report_lock);
    say_stack(self->event, self->stack, self->depth);
    say_allocation_places(self->heap, self->message);
    pthread_mutex_unlock(&report_lock);
    return NULL;
}

void tn_say_places(tn_heap *heap, const char *event, uintptr_t innermost, const char *message) {
    TN_UNCANCELLABLE;
    report self = {.heap = heap, .event = event, .message = message};
    if (innermost) self.depth = tn_os_stack_from(innermost, self.stack, MOST_FRAMES);
    pthread_t thread;
    if (tn_os_start_thread(&thread, say_report, &self, "tenure-report"))
        pthread_join(thread, NULL);
    else
        say_report(&self);
}
