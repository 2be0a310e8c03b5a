/* Lets variables share a slot when their stretches of code do not overlap, as a linear-scan
 * register allocator does. A state then has the size of what is live, not of the function. */
#include "lowering.h"

typedef struct interval {
    unsigned first, last;
    bool is_used;
    unsigned next_starting, next_ending; /* other variables, at the same instructions */
} interval;

static void touch(interval *intervals, range variables, unsigned at) {
    FOR_RANGE (v, variables) {
        if (!intervals[v].is_used) intervals[v] = (interval){.first = at, .is_used = true};
        intervals[v].last = at;
    }
}

static void find_intervals(const code *c, interval *intervals) {
    for (unsigned at = 0; at < c->instructions.count; at++) {
        const instruction *i = &c->instructions.at[at];
        touch(intervals, (range){i->to, 1}, at);
        touch(intervals, (range){i->a, 1}, at);
        touch(intervals, (range){i->b, 1}, at);
        touch(intervals, (range){i->pointer, 1}, at);
        touch(intervals, i->variables, at);
        if (i->op != OP_CALL) continue;
        FOR_EACH (given, i->call->arguments) {
            touch(intervals, (range){given.value, 1}, at);
            touch(intervals, (range){given.literal, 1}, at);
            touch(intervals, given.variables, at);
        }
    }
}

/* For each instruction, the last one that jumps back to it. */
static unsigned *find_loop_ends(const code *c) {
    unsigned *places = allocate((c->label_count + 1) * sizeof *places);
    unsigned *ends = allocate(c->instructions.count * sizeof *ends);
    FOR_EACH (i, c->instructions) {
        if (i.op == OP_LABEL) places[i.label] = (unsigned)i_index;
        if ((i.op == OP_JUMP || i.op == OP_BRANCH) && places[i.label])
            ends[places[i.label]] = (unsigned)i_index;
    }
    return ends;
}

/* A variable that is in use at the top of a loop lasts to its end. */
static void extend_over_loops(const code *c, interval *intervals) {
    const unsigned *ends = find_loop_ends(c);
    unsigned count = (unsigned)c->instructions.count;
    unsigned *next_top = allocate((count + 1) * sizeof *next_top);
    next_top[count] = count;
    for (unsigned at = count; at--;) next_top[at] = ends[at] ? at : next_top[at + 1];
    for (size_t v = 1; v < c->variables.count; v++) {
        interval *own = &intervals[v];
        for (unsigned top = next_top[own->first + 1]; top <= own->last; top = next_top[top + 1])
            if (ends[top] > own->last) own->last = ends[top];
    }
}

void assign_slots(code *c) {
    interval *intervals = allocate(c->variables.count * sizeof *intervals);
    find_intervals(c, intervals);
    extend_over_loops(c, intervals);
    struct {
        unsigned starting, ending;
    } *events = allocate(c->instructions.count * sizeof *events);
    for (unsigned v = 1; v < c->variables.count; v++) {
        if (!intervals[v].is_used) continue;
        intervals[v].next_starting = events[intervals[v].first].starting;
        intervals[v].next_ending = events[intervals[v].last].ending;
        events[intervals[v].first].starting = events[intervals[v].last].ending = v;
    }
    LIST(unsigned) spare = {0};
    c->slot_count = 1;
    for (size_t at = 0; at < c->instructions.count; at++) {
        for (unsigned v = events[at].starting; v; v = intervals[v].next_starting)
            c->variables.at[v].slot = spare.count ? spare.at[--spare.count] : c->slot_count++;
        for (unsigned v = events[at].ending; v; v = intervals[v].next_ending)
            APPEND(spare, c->variables.at[v].slot);
    }
}
