/* Turns the file names of settings into ones that heaps and processes do not share. */
#ifndef TN_FILE_NAMES_H
#define TN_FILE_NAMES_H

#include "runtime/os/support.h"
#include <limits.h>

typedef struct tn_file_name {
    const char *pattern;
    unsigned heap_number;
    bool is_first; /* no earlier heap had this pattern */
    int process;   /* in which the first heap was made */
} tn_file_name;

/* `pattern` must outlive the result. */
tn_file_name tn_file_name_claim(const char *pattern, unsigned heap_number);

/* Replaces %p by the process id and %% by %. Before the extension it puts the id of a forked
 * process, unless there was a %p, and the number of a heap that is not the first. Devices and pipes
 * keep their names. Returns false, with errno set, if the result is too long. */
bool tn_file_name_expand(const tn_file_name *name, char path[PATH_MAX]);

#endif
