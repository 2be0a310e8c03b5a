/* Source files, and places in them. A file has one `source`, by whatever path it is reached. */
#ifndef CHECK_SOURCE_H
#define CHECK_SOURCE_H

#include "support.h"

typedef struct source {
    const char *path; /* absolute, with no symbolic link */
    const char *name; /* for messages: relative if the file is under the starting directory */
    const char *text; /* ends with a zero; --fix replaces it before anything is written */
    size_t size;
    const char *original_text;
    size_t original_size;
    bool is_edited, is_system;
    LIST(size_t) line_starts;
} source;

typedef struct position {
    source *file; /* NULL for what the compiler made up */
    unsigned offset;
} position;

typedef LIST(source *) source_list;
extern source_list all_sources;

/* The directory that the process started in. Call it before the first `chdir`. */
const char *starting_directory(void);
const char *display_name(const char *absolute_path);

/* The source at `path`. The text is copied only the first time. */
source *source_at(const char *path, const char *text, size_t size);
void replace_text(source *file, const char *text, size_t size);

/* Lines count from 1. */
unsigned line_of(position at);
size_t line_start(position at);
size_t line_end(position at);

#endif
