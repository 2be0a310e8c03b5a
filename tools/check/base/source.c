/* The table of source files, and the lines in them. */
#include "source.h"

#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

source_list all_sources;

const char *starting_directory(void) {
    static char directory[PATH_MAX];
    if (!*directory && !getcwd(directory, sizeof directory)) strcpy(directory, "/");
    return directory;
}

const char *display_name(const char *absolute_path) {
    const char *directory = format("%s/", starting_directory());
    return absolute_path + (starts_with(absolute_path, directory) ? strlen(directory) : 0);
}

source *source_at(const char *path, const char *text, size_t size) {
    static table by_path;
    char resolved[PATH_MAX];
    if (realpath(path, resolved)) path = resolved;
    source **known = (source **)table_named(&by_path, path);
    if (*known) return *known;
    source *file = NEW(source, .path = format("%s", path));
    file->name = display_name(file->path);
    replace_text(file, copy_of(text, size), size);
    file->original_text = file->text;
    file->original_size = size;
    APPEND(all_sources, file);
    return *known = file;
}

void replace_text(source *file, const char *text, size_t size) {
    file->text = text;
    file->size = size;
    file->line_starts.count = 0;
}

static void find_lines(source *file) {
    APPEND(file->line_starts, starts_with(file->text, "\xef\xbb\xbf") ? 3 : 0);
    for (size_t i = 0; i < file->size; i++)
        if (file->text[i] == '\n' || (file->text[i] == '\r' && file->text[i + 1] != '\n'))
            APPEND(file->line_starts, i + 1);
}

unsigned line_of(position at) {
    if (!at.file->line_starts.count) find_lines(at.file);
    size_t low = 0, high = at.file->line_starts.count;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        *(at.file->line_starts.at[middle] <= at.offset ? &low : &high) = middle;
    }
    return (unsigned)low + 1;
}

size_t line_start(position at) {
    unsigned line = line_of(at);
    return at.file->line_starts.at[line - 1];
}

size_t line_end(position at) { return at.offset + strcspn(at.file->text + at.offset, "\r\n"); }
