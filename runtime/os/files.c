/* Files, by their descriptors. */
#include "runtime/os/files.h"
#include "runtime/os/os.h"
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

/* Files in /proc report no size, so the buffer grows until the end comes. */
static char *read_to_end(int file) {
    char *text = NULL;
    size_t size = 0, capacity = 0;
    for (;;) {
        if (size + 1 >= capacity) {
            capacity = tn_max(4 * TN_KIB, 2 * capacity);
            char *larger = realloc(text, capacity);
            if (!larger) break;
            text = larger;
        }
        ssize_t count = read(file, text + size, capacity - size - 1);
        if (count == 0) {
            text[size] = '\0';
            return text;
        }
        if (count > 0) size += (size_t)count;
        if (count < 0 && errno != EINTR) break;
    }
    free(text);
    return NULL;
}

char *tn_file_read(const char *directory, const char *name) {
    char path[PATH_MAX];
    if ((size_t)snprintf(path, sizeof path, "%s/%s", directory, name) >= sizeof path) {
        errno = ENAMETOOLONG;
        return NULL;
    }
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0) return NULL;
    char *text = read_to_end(file);
    close(file);
    return text;
}

void tn_file_each_line(int file, tn_line_fn take, void *context) {
    char bytes[512], line[1024];
    size_t size = 0;
    for (ssize_t count; (count = read(file, bytes, sizeof bytes));) {
        if (count < 0 && errno != EINTR) return;
        for (ssize_t i = 0; i < count; i++) {
            if (bytes[i] == '\n') {
                line[size] = '\0';
                take(context, line);
                size = 0;
            } else if (size + 1 < sizeof line) {
                line[size++] = bytes[i];
            }
        }
    }
}

int tn_file_create(const char *path) {
    int file = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC | O_NOCTTY | O_NONBLOCK, 0666);
    if (file >= 0) (void)fcntl(file, F_SETFL, 0);
    return file;
}

int tn_file_create_draft(const char *path, char draft[PATH_MAX]) {
    struct stat status = {.st_mode = 0666};
    bool replaceable =
        lstat(path, &status) ? errno == ENOENT : S_ISREG(status.st_mode) && !access(path, W_OK);
    if (!replaceable || snprintf(draft, PATH_MAX, "%s.%d.part", path, getpid()) >= PATH_MAX)
        return TN_NO_FILE;
    return open(draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, status.st_mode & 0777);
}

bool tn_file_settle_draft(const char *draft, const char *path, bool keep) {
    if (keep && rename(draft, path) == 0) return true;
    int reason = errno;
    (void)unlink(draft);
    errno = reason;
    return false;
}

bool tn_file_is_special(const char *path) {
    struct stat status;
    return stat(path, &status) == 0 && !S_ISREG(status.st_mode);
}

static bool write_all(int file, const char *bytes, size_t size) {
    while (size) {
        ssize_t count = write(file, bytes, size);
        if (count < 0 && errno == EINTR) continue;
        if (count <= 0) return false;
        bytes += count;
        size -= (size_t)count;
    }
    return true;
}

bool tn_file_write(int file, const void *bytes, size_t size) {
    TN_UNCANCELLABLE;
    sigset_t raised, before;
    sigemptyset(&raised);
    sigaddset(&raised, SIGPIPE);
    sigaddset(&raised, SIGXFSZ);
    pthread_sigmask(SIG_BLOCK, &raised, &before);
    bool written = write_all(file, bytes, size);
    int reason = errno;
    if (!written && (reason == EPIPE || reason == EFBIG))
        (void)sigtimedwait(&raised, NULL, &(struct timespec){0, 0});
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    errno = reason;
    return written;
}

bool tn_file_seek(int file, size_t offset) { return lseek(file, (off_t)offset, SEEK_SET) >= 0; }
bool tn_file_truncate(int file, size_t size) { return ftruncate(file, (off_t)size) == 0; }
bool tn_file_close(int file) { return close(file) == 0 || errno == EINTR; }

void tn_os_print(const char *text, size_t size) {
    int saved = errno;
    (void)tn_file_write(STDERR_FILENO, text, size);
    errno = saved;
}

int tn_os_process_id(void) { return getpid(); }
