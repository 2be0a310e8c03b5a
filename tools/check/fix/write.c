/* Writes edited files. Each new text goes to a file beside the old one, and only when all of those
 * are on disk do they take the old ones' names, so a failure leaves no file half written. Paths
 * have no symbolic links in them, so links stay as they are. */
#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fix.h"

typedef struct replacement {
    const source *file;
    char *temporary;
} replacement;

static bool is_unchanged_on_disk(const source *file) {
    FILE *in = fopen(file->path, "rb");
    if (!in) return false;
    char *bytes = allocate(file->original_size + 1);
    size_t size = fread(bytes, 1, file->original_size + 1, in);
    fclose(in);
    return size == file->original_size && memcmp(bytes, file->original_text, size) == 0;
}

static bool fill(int descriptor, const source *file, const struct stat *old) {
    for (size_t done = 0; done < file->size;) {
        ssize_t written = write(descriptor, file->text + done, file->size - done);
        if (written < 0) return false;
        done += (size_t)written;
    }
    /* Only root can keep another user's ownership. */
    if (fchown(descriptor, old->st_uid, old->st_gid) != 0 && errno != EPERM && errno != EINVAL)
        return false;
    return fchmod(descriptor, old->st_mode & 07777) == 0 && fsync(descriptor) == 0;
}

/* Returns why it could not, or NULL. */
static const char *prepare(replacement *r) {
    struct stat old;
    if (stat(r->file->path, &old) != 0 || access(r->file->path, W_OK) != 0) return strerror(errno);
    if (!is_unchanged_on_disk(r->file)) return "it has changed since it was read";
    char *name = format("%.*s/.tenure-check-XXXXXX",
                        (int)(strrchr(r->file->path, '/') - r->file->path), r->file->path);
    int descriptor = mkstemp(name);
    if (descriptor < 0) return strerror(errno);
    r->temporary = name;
    const char *problem = fill(descriptor, r->file, &old) ? NULL : strerror(errno);
    return close(descriptor) != 0 && !problem ? strerror(errno) : problem;
}

bool write_edited_files(void) {
    signal(SIGXFSZ, SIG_IGN); /* so that the temporary files are removed */
    LIST(replacement) all = {0};
    bool is_well = true;
    FOR_EACH (file, all_sources) {
        if (!file->is_edited || !is_well) continue;
        replacement r = {file, NULL};
        const char *problem = prepare(&r);
        if (problem)
            is_well = complain("%s: cannot be rewritten, so no file was: %s", file->name, problem);
        if (r.temporary) APPEND(all, r);
    }
    FOR_EACH (r, all) {
        if (is_well && rename(r.temporary, r.file->path) != 0)
            is_well = complain("%s: cannot be rewritten: %s", r.file->name, strerror(errno));
        if (!is_well) unlink(r.temporary);
    }
    return is_well;
}
