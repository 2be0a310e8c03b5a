/* File names. Files are shared by the whole process, and so is the record of who has which. */
#include "runtime/inspect/file_names.h"
#include "runtime/os/files.h"
#include "runtime/settings/phrase.h"
#include <errno.h>

#define MOST_PATTERNS 256

/* Each holds half a hash of a pattern above the id of the process that used it first. */
static uint64_t claims[MOST_PATTERNS];

tn_file_name tn_file_name_claim(const char *pattern, unsigned heap_number) {
    tn_file_name name = {pattern, heap_number, false, tn_os_process_id()};
    uint64_t claim = tn_span_hash(tn_span_of(pattern)) << 32 | (uint32_t)name.process;
    for (size_t i = 0; i < MOST_PATTERNS && !name.is_first; i++) {
        uint64_t earlier = 0;
        name.is_first = __atomic_compare_exchange_n(&claims[i], &earlier, claim, false,
                                                    __ATOMIC_RELAXED, __ATOMIC_RELAXED);
        if (!name.is_first && earlier >> 32 == claim >> 32) {
            name.process = (int)(uint32_t)earlier;
            break;
        }
    }
    return name;
}

static bool insert(char path[PATH_MAX], size_t at, tn_span piece) {
    size_t size = strlen(path);
    if (size + piece.size >= PATH_MAX) {
        errno = ENAMETOOLONG;
        return false;
    }
    memmove(path + at + piece.size, path + at, size - at + 1);
    memcpy(path + at, piece.start, piece.size);
    return true;
}

static size_t extension_start(const char *path) {
    const char *slash = strrchr(path, '/'), *base = slash ? slash + 1 : path;
    const char *dot = strrchr(base, '.');
    return dot && dot != base ? (size_t)(dot - path) : strlen(path);
}

bool tn_file_name_expand(const tn_file_name *name, char path[PATH_MAX]) {
    int process = tn_os_process_id();
    tn_phrase id = tn_phrase_of("%d", process), suffix = {""};
    bool has_id = false;
    path[0] = '\0';
    for (tn_span rest = tn_span_of(name->pattern); rest.size;) {
        tn_span piece = {rest.start, 1};
        if (tn_span_skip(&rest, "%p"))
            piece = tn_span_of(id.text), has_id = true;
        else if (!tn_span_skip(&rest, "%%"))
            tn_span_advance(&rest, 1);
        if (!insert(path, strlen(path), piece)) return false;
    }
    if (process != name->process && !has_id) tn_phrase_extend(&suffix, ".%d", process);
    if (!name->is_first) tn_phrase_extend(&suffix, ".%u", name->heap_number);
    return tn_file_is_special(path) || insert(path, extension_start(path), tn_span_of(suffix.text));
}
