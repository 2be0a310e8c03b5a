/* The dataflow analysis, which follows references forward through one function.
 *
 * A call that may collect makes each unrooted reference stale, and staleness follows a value
 * through copies, casts and arithmetic. It is reported only where the address matters, so a stale
 * value may still be tested for its tag, or decoded as a number. Calls are crossed by summaries. */
#ifndef CHECK_FLOW_H
#define CHECK_FLOW_H

#include "analysis.h"

/* What a value may be. */
enum trait {
    IN_HEAP = 1,    /* an address in an object, tagged or not */
    PERISHABLE = 2, /* and nothing is known to keep the object alive */
    MOVABLE = 4,
    DERIVED = 8,            /* not the object's first byte */
    AT_SLOTS = 16,          /* what it points at is slots */
    OLD = 32,               /* not from an allocation with no collection since */
    AGED = 64,              /* of a result: the callee may have collected after allocating it */
    UNKNOWN = 128,          /* from where it cannot be followed, so a cast decides */
    AT_OWNED_SLOTS = 256,   /* it points at memory that a traced object owns */
    FROM_OWNED_SLOT = 512,  /* it was loaded from there */
    PUBLISHED = 1024,       /* it has been stored, so another thread may see it */
    FROM_INNER_SLOT = 2048, /* so storing it back only moves it within its object */
    OUTSIDE = 4096,         /* the address of memory that is in no object, such as a variable */
    REFERENCE = IN_HEAP | PERISHABLE | MOVABLE
};

/* What is known of a variable at one point. The numbers ending in `_at` are instructions. */
typedef struct fact {
    unsigned traits;
    uint32_t parameters; /* those that it may come from, whose traits it then has too */
    unsigned stale_at, aged_at;
    unsigned made_at;
    unsigned culprit;     /* the variable in which it went stale, or 0 */
    unsigned origin;      /* the variable that first held it, which stands for the object */
    unsigned selected_at; /* if it is the address of a field */
    bool is_stale;        /* and it was known to be a reference, not just UNKNOWN */
    bool is_pinned;
    bool is_unset; /* on every path */
    bool is_culprit_derived, has_other_origins;

    /* These belong to the variable, and stay when its value changes. */

    unsigned holder;
    unsigned frame; /* the pushed frame that roots it */
} fact;

/* The masks are sets of fields behind the function's pointer parameters. */
typedef struct state {
    bool is_reached;
    unsigned open_frame;   /* the first frame that is pushed on every path to here */
    unsigned collected_at; /* a call that may have collected since the entry */
    uint64_t assigned;     /* on every path */
    uint64_t outdated; /* a collection may have come since they were assigned, or since the entry */
    uint64_t filled;   /* given a reference */
    uint64_t spoiled;  /* filled, and then outdated */
    fact facts[];
} state;

/* What a function does with the memory behind one parameter, as sets of fields. */
typedef struct pointee_use {
    uint64_t reads, needs_rooted, writes, fills, spoils;
} pointee_use;

enum { MOST_PARAMETERS = 32 };

typedef struct summary {
    unsigned result_traits;
    /* Sets of parameters. */
    uint32_t returns, uses, keeps, initialises, pins, unpins;
    struct parameter_summary {
        unsigned traits;
        pointee_use pointee;
    } parameters[];
} summary;

typedef struct flow {
    program *program;
    function *function;
    state *state;
    unsigned at;
    bool has_collecting_call;
    worklist *worklist;
    bool *has_memory_changed; /* what some field or global holds */
    results *results;         /* NULL until the last sweep */
    table reported;
} flow;

static inline bool is_empty(fact value) {
    return !(value.traits & ~(unsigned)OUTSIDE) && !value.parameters;
}
static inline uint32_t parameter_bit(size_t index) {
    return index < MOST_PARAMETERS ? (uint32_t)1 << index : 0;
}
static inline const instruction *instruction_at(const flow *w, unsigned at) {
    return &w->function->code->instructions.at[at];
}
static inline const variable *variable_at(const flow *w, unsigned v) {
    return &w->function->code->variables.at[v];
}

/* facts.c */
fact value_of(const flow *w, unsigned v);
/* The variable's whole fact, emptied first if its slot was another's. */
fact *fact_of(const flow *w, unsigned v);
void set_value(const flow *w, unsigned v, fact value);
fact join_facts(fact a, fact b);
bool join_states(state *into, const state *from, unsigned slot_count);
unsigned traits_of(const flow *w, fact value);
/* The traits of a value of which only the type is known. */
unsigned traits_by_type(const type *t);
void set_pinned(const flow *w, fact value, bool is_pinned);

/* staleness.c */
bool is_rooted(const flow *w, unsigned v);
void outdate(const flow *w, fact *value, unsigned collection);
void collect(flow *w);
fact read_variables(const flow *w, range variables);
void write_variables(flow *w, const instruction *i, fact value);
void check_not_stale(flow *w, fact value, const node *where);
/* The same, where the address matters to the function's callers too. */
void use(flow *w, fact value, const node *where);
finding *report_unrooted(flow *w, unsigned v, unsigned collection, const node *where,
                         const char *message);

/* memory.c */
fact select_member(const flow *w, const node *member, fact address);
fact load(flow *w, const node *place, fact address);
void store(flow *w, const instruction *i, fact address, fact value);
void keep(flow *w, fact value);
void note_pointee_use(flow *w, fact address, pointee_use use_made);
void note_global_store(flow *w, const node *place, uint64_t fields, unsigned traits);
void check_initialisation(flow *w, fact object, const node *where, const char *what);
void check_bulk_store(flow *w, const instruction *i);

/* calls.c */
void run_call(flow *w, const instruction *i);
void let_escape(flow *w, const argument *given);

/* library_calls.c */
void play_role(flow *w, const instruction *i);
void pin(flow *w, const argument *object, bool is_pinned);
fact library_result_of(const flow *w, const call *c);
/* The frame of roots whose address an argument is, or 0. */
unsigned frame_given(const argument *given);

#endif
