/* Reading and writing files without the buffers of stdio, which a fork would copy and a crash would
 * lose. Failures leave their reason in errno. */
#ifndef TN_FILES_H
#define TN_FILES_H

#include "runtime/os/support.h"

#define TN_NO_FILE (-1)

/* The whole of `directory`/`name` as a string from malloc, or NULL. */
char *tn_file_read(const char *directory, const char *name);

/* Opens `path` for writing, emptied. A named pipe with no reader is refused, not waited for. */
int tn_file_create(const char *path);
/* Whether `path` is a regular file or does not exist, so that a rename may take its place. */
bool tn_file_is_replaceable(const char *path);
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
