/* Reading and writing files without the buffers of stdio, which a fork would copy and a crash would
 * lose. Failures leave their reason in errno. */
#ifndef TN_FILES_H
#define TN_FILES_H

#include "runtime/os/support.h"
#include <limits.h>

#define TN_NO_FILE (-1)

/* The whole of `directory`/`name` as a string from malloc, or NULL. */
char *tn_file_read(const char *directory, const char *name);

typedef void (*tn_line_fn)(void *context, char *line);
/* Reads to the end without allocating. Lines lose their newline, and long ones are cut. */
void tn_file_each_line(int file, tn_line_fn take, void *context);

/* Opens `path` for writing, emptied. A named pipe with no reader is refused, not waited for. */
int tn_file_create(const char *path);
/* Creates a new file beside `path`, and puts its name in `draft`. Fails unless `path` is absent or
 * a writable regular file, whose permissions the draft takes. */
int tn_file_create_draft(const char *path, char draft[PATH_MAX]);
/* Renames the draft to `path` if `keep`. Otherwise, or if that fails, removes it and returns false.
 */
bool tn_file_settle_draft(const char *draft, const char *path, bool keep);
/* Whether `path` leads to something other than a regular file, such as a device or a pipe. */
bool tn_file_is_special(const char *path);
/* Writes everything. A closed pipe or the limit on file sizes is an error, not a signal. */
bool tn_file_write(int file, const void *bytes, size_t size);
/* Moves to `offset`. Fails on a pipe. */
bool tn_file_seek(int file, size_t offset);
bool tn_file_truncate(int file, size_t size);
bool tn_file_close(int file);

/* Writes to the standard error stream, and preserves errno. Safe in a signal handler. */
void tn_os_print(const char *text, size_t size);
int tn_os_process_id(void);

#endif
