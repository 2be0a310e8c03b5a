/* The passes over a whole program, in the order in which `analyse` runs them. */
#ifndef CHECK_ANALYSIS_H
#define CHECK_ANALYSIS_H

#include "report/findings.h"

finding_list analyse(program *p);

/* Which types and fields are references. */
void apply_layouts(program *p);
/* Which functions never return, which may collect, and which calls are in no-collection scopes. */
void find_collecting_calls(program *p);
/* What each function does with references, to a fixed point. */
void summarise_functions(program *p);
/* Which functions run only inside no-collection scopes. Returns whether any does. */
bool find_sheltered_functions(program *p);

/* Which fields and globals refer only to objects that stay put. Returns whether any does, and then
 * forgets what the others hold. */
bool find_steady_storage(program *p);

/* Where a global, or a part of one, is given a reference. */
typedef struct global_store {
    const node *place;
    uint64_t fields; /* if the place is a struct: which of them */
} global_store;

typedef struct results {
    finding_list findings;
    LIST(global_store) global_stores;
} results;

void check_flow(program *p, function *f, results *found);
void check_jumps(const program *p, finding_list *findings);
void check_layouts(const program *p, finding_list *findings);
void check_globals(const program *p, results *found);

/* Whether control never goes on to the next instruction. */
bool ends_path(const instruction *i);

/* Adds notes that lead from a call to the library function or unknown call that collects. */
void explain_collection(finding *f, const instruction *site);

/* A queue of functions, in which each stands at most once. */
typedef struct worklist {
    function_list functions;
    size_t next;
} worklist;

void enqueue(worklist *w, function *f);
void enqueue_all(worklist *w, const function_list *functions);
function *dequeue(worklist *w);

#endif
