/* What the checker has found, and the two forms in which it can say so. */
#ifndef CHECK_FINDINGS_H
#define CHECK_FINDINGS_H

#include <stdio.h>

#include "lower/code.h"

typedef enum rule {
    MISSING_ROOT,
    MISSING_BARRIER,
    LATE_INIT,
    MISSING_FIELD,
    UNREGISTERED_GLOBAL,
    SKIPPED_SCOPE,
    RULE_COUNT
} rule;

extern const struct rule_text {
    const char *name, *description;
} rule_texts[RULE_COUNT];

typedef struct note {
    position at;
    const char *message;
} note;

typedef struct finding {
    rule rule;
    position at;
    const char *message;
    LIST(note) notes;
    position also_silenced_at;
    bool is_silenced;

    /* For --fix. */
    const function *function;
    const node *node; /* the place that is stored into, or the call that collects or copies */
    const variable *variable; /* that needs a root, or that holds the object stored into */
    bool is_fresh;            /* the object is new on every path */
    bool is_derived;          /* the pointer may lead into the middle of its object */
    bool may_be_outside;      /* or to memory that is in no object */
    bool is_variadic;         /* the reference is in a `va_list` */
    bool is_unset;            /* the variable has a root, but no value */
    bool is_attempted;        /* by the latest edits */
    const char *obstacle;     /* why it was not fixed */
} finding;

typedef LIST(finding *) finding_list;

finding *add_finding(finding_list *all, rule broken, position at, const char *message);
void add_note(finding *f, position at, const char *message);

/* Sorts them, drops the repeats that headers and macros cause, and marks the silenced ones. */
void settle_findings(finding_list *all);

void print_findings(FILE *out, const finding_list *all);
void print_sarif(FILE *out, const finding_list *all, bool is_complete);

#endif
