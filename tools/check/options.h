/* The command line. */
#ifndef CHECK_OPTIONS_H
#define CHECK_OPTIONS_H

#include "base/support.h"

typedef struct options {
    string_list files, flags, value_types, no_collect_names;
    const char *database, *sarif_path;
    bool is_conservative, should_fix, wants_help, wants_version;
} options;

extern const char usage[];

/* Complains and returns false if the words make no sense. */
bool read_options(options *chosen, int count, char **words);

#endif
