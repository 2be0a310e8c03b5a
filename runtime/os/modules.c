/* The loader knows the segments. The kernel knows their files better: the loader's names may be
 * relative to a directory that the program has left, and it has none for the executable. */
#include "runtime/os/modules.h"
#include "runtime/os/files.h"
#include "runtime/os/span.h"
#include <fcntl.h>
#include <link.h>
#include <stdlib.h>
#include <sys/auxv.h>
#include <unistd.h>

typedef struct search {
    uintptr_t address;
    tn_module *module;
    size_t modules_passed;
} search;

static void read_build_id(tn_module *module, const Elf64_Phdr *notes) {
    size_t unit = tn_max(notes->p_align, 4);
    uintptr_t at = module->bias + notes->p_vaddr, end = at + notes->p_memsz;
    while (at + sizeof(Elf64_Nhdr) <= end) {
        const Elf64_Nhdr *note = (const Elf64_Nhdr *)at;
        const uint8_t *id = (const uint8_t *)tn_round_up(at + sizeof *note + note->n_namesz, unit);
        at = tn_round_up((uintptr_t)id + note->n_descsz, unit);
        if (at > end || note->n_type != NT_GNU_BUILD_ID || note->n_namesz != sizeof "GNU" ||
            memcmp(note + 1, "GNU", sizeof "GNU") != 0 || note->n_descsz > TN_LONGEST_BUILD_ID)
            continue;
        for (size_t i = 0; i < note->n_descsz; i++)
            (void)snprintf(module->build_id + 2 * i, 3, "%02x", id[i]);
    }
}

static bool is_c_library(const char *path) {
    const char *slash = strrchr(path, '/');
    tn_span name = tn_span_of(slash ? slash + 1 : path);
    return tn_span_skip(&name, "libc.so") || tn_span_skip(&name, "libpthread.so") ||
           tn_span_skip(&name, "ld-musl-");
}

static int examine_module(struct dl_phdr_info *info, size_t size, void *context) {
    (void)size;
    search *self = context;
    tn_module *module = self->module;
    const Elf64_Phdr *segment = info->dlpi_phdr, *end = segment + info->dlpi_phnum;
    module->is_program = !self->modules_passed++;
    while (segment < end &&
           (segment->p_type != PT_LOAD ||
            self->address - info->dlpi_addr - segment->p_vaddr >= segment->p_memsz))
        segment++;
    if (segment == end) return 0;
    module->bias = info->dlpi_addr;
    module->start = module->bias + segment->p_vaddr;
    module->end = module->start + segment->p_memsz;
    module->file_offset = segment->p_offset;
    module->build_id[0] = '\0';
    for (segment = info->dlpi_phdr; segment < end; segment++)
        if (segment->p_type == PT_NOTE) read_build_id(module, segment);
    const char *name = module->is_program ? (const char *)getauxval(AT_EXECFN) : info->dlpi_name;
    (void)snprintf(module->path, sizeof module->path, "%s", name ? name : "");
    module->is_system = !module->is_program && is_c_library(module->path);
    return 1;
}

/* A line is "START-END PERMISSIONS OFFSET DEVICE INODE PATH". */
static void examine_mapping(void *context, char *line) {
    search *self = context;
    uintptr_t start = strtoull(line, &line, 16), end = *line ? strtoull(line + 1, &line, 16) : 0;
    const char *path = strchr(line, '/');
    if (path && self->address >= start && self->address < end)
        (void)snprintf(self->module->path, sizeof self->module->path, "%s", path);
}

bool tn_os_find_module(uintptr_t address, tn_module *module) {
    search self = {address, module, 0};
    if (!dl_iterate_phdr(examine_module, &self)) return false;
    int maps = open("/proc/self/maps", O_RDONLY | O_CLOEXEC);
    if (maps == TN_NO_FILE) return true;
    tn_file_each_line(maps, examine_mapping, &self);
    tn_file_close(maps);
    return true;
}

static bool read_at(int file, void *into, size_t size, uint64_t offset) {
    return pread(file, into, size, (off_t)offset) == (ssize_t)size;
}

static bool has_section(int file, const char *name) {
    Elf64_Ehdr header = {0};
    Elf64_Shdr names = {0}, section = {0};
    char found[32] = "";
    size_t size = tn_min(strlen(name) + 1, sizeof found);
    if (!read_at(file, &header, sizeof header, 0) ||
        !read_at(file, &names, sizeof names, header.e_shoff + header.e_shstrndx * sizeof names))
        return false;
    for (size_t i = 0; i < header.e_shnum; i++)
        if (read_at(file, &section, sizeof section, header.e_shoff + i * sizeof section) &&
            read_at(file, found, size, names.sh_offset + section.sh_name) &&
            !memcmp(found, name, size))
            return true;
    return false;
}

bool tn_os_module_has_section(const tn_module *module, const char *name) {
    int file = open(module->path, O_RDONLY | O_CLOEXEC);
    if (file == TN_NO_FILE) return false;
    bool found = has_section(file, name);
    tn_file_close(file);
    return found;
}
