/* Parses one file at a time, and turns Clang's errors into reasons for refusing it. */
#include "parse.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "configuration.h"
#include "reader.h"

enum { ERRORS_SHOWN = 5 };

const char *clang_version(void) { return take_string(clang_getClangVersion()); }

/* Looks beside the executable first, so that an installation can be moved. */
static const char *tenure_headers(void) {
    char self[PATH_MAX] = "";
    char *slash = readlink("/proc/self/exe", self, sizeof self - 1) > 0 ? strrchr(self, '/') : NULL;
    if (slash) *slash = '\0';
    char build[PATH_MAX];
    if (realpath(BUILD_DIRECTORY, build) && equal(self, build)) return SOURCE_HEADERS;
    const char *beside = format("%s/%s", self, HEADERS_FROM_BINDIR);
    return access(format("%s/tenure.h", beside), R_OK) == 0 ? beside : INSTALLED_HEADERS;
}

static const char *other_language(const command *c) {
    static const char *const endings[] = {".cc", ".cpp", ".cxx", ".c++",
                                          ".C",  ".hpp", ".hh",  ".mm"};
    static const char reason[] = "it is C++, and only C can be checked";
    for (size_t i = 0; i < COUNT_OF(endings); i++)
        if (ends_with(c->path, endings[i])) return reason;
    FOR_EACH (flag, c->flags)
        if (equal(flag, "c++") || starts_with(flag, "-xc++") ||
            (starts_with(flag, "-std=") && strstr(flag, "++")))
            return reason;
    return NULL;
}

static const char *unreadable(const command *c) {
    struct stat status;
    if (stat(c->path, &status) != 0 || access(c->path, R_OK) != 0) return strerror(errno);
    if (!S_ISREG(status.st_mode)) return "it is not a regular file";
    if (chdir(c->directory) != 0) return format("%s: %s", c->directory, strerror(errno));
    return other_language(c);
}

static CXTranslationUnit run_clang(CXIndex index, const command *c) {
    string_list words = {0};
    FOR_EACH (flag, c->flags) APPEND(words, flag);
    const char *own[] = {"-DTN_CHECKING_",
                         "-Wno-everything",
                         "-ferror-limit=0",
                         "-Wno-fatal-errors",
                         "-idirafter",
                         tenure_headers(),
                         "-x",
                         "c"};
    for (size_t i = 0; i < COUNT_OF(own); i++) APPEND(words, own[i]);
    if (*CLANG_RESOURCES && access(CLANG_RESOURCES, R_OK) == 0)
        APPEND(words, "-resource-dir=" CLANG_RESOURCES);
    LIST(struct CXUnsavedFile) edited = {0};
    FOR_EACH (file, all_sources)
        if (file->is_edited)
            APPEND(edited, (struct CXUnsavedFile){file->path, file->text, file->size});
    CXTranslationUnit parsed = NULL;
    clang_parseTranslationUnit2(index, c->path, words.at, (int)words.count, edited.at,
                                (unsigned)edited.count, CXTranslationUnit_None, &parsed);
    return parsed;
}

/* Clang refuses jumps past TN_ROOTS, but still gives the tree, in which the checker finds them. */
static bool is_jump_past_cleanup(CXDiagnostic error) {
    if (!starts_with(take_string(clang_getDiagnosticSpelling(error)), "cannot jump")) return false;
    CXDiagnosticSet notes = clang_getChildDiagnostics(error);
    for (unsigned i = 0; i < clang_getNumDiagnosticsInSet(notes); i++)
        if (strstr(take_string(clang_getDiagnosticSpelling(clang_getDiagnosticInSet(notes, i))),
                   "cleanup"))
            return true;
    return false;
}

static string_list errors_in(CXTranslationUnit parsed) {
    string_list errors = {0};
    for (unsigned i = 0, count = clang_getNumDiagnostics(parsed); i < count; i++) {
        CXDiagnostic each = clang_getDiagnostic(parsed, i);
        if (clang_getDiagnosticSeverity(each) >= CXDiagnostic_Error && !is_jump_past_cleanup(each))
            APPEND(errors,
                   take_string(clang_formatDiagnostic(each, CXDiagnostic_DisplaySourceLocation |
                                                                CXDiagnostic_DisplayColumn)));
        clang_disposeDiagnostic(each);
    }
    return errors;
}

/* A database that was written for GCC may have flags that Clang refuses. */
static bool drop_refused_flags(command *c, const string_list *errors) {
    size_t kept = 0, before = c->flags.count;
    FOR_EACH (flag, c->flags) {
        bool is_refused = false;
        FOR_EACH (error, *errors)
            is_refused |= starts_with(error, "error: un") && strstr(error, format("'%s'", flag));
        if (!is_refused) c->flags.at[kept++] = flag;
    }
    c->flags.count = kept;
    return kept < before;
}

/* Returns why it could not, or NULL. */
static const char *parse_file(program *p, CXIndex index, command *c, string_list *errors) {
    const char *problem = unreadable(c);
    if (problem) return problem;
    CXTranslationUnit parsed = run_clang(index, c);
    if (!parsed) {
        const char *flags = "";
        FOR_EACH (flag, c->flags) flags = format("%s %s", flags, flag);
        return format("Clang could not parse it%s%s", *flags ? " with the flags" : "", flags);
    }
    *errors = errors_in(parsed);
    if (errors->count) {
        clang_disposeTranslationUnit(parsed);
        if (c->is_from_database && drop_refused_flags(c, errors))
            return parse_file(p, index, c, errors);
        return "it does not compile";
    }
    reader r = {.program = p, .unit = allocate(sizeof(unit)), .clang = parsed};
    read_declarations(&r);
    clang_disposeTranslationUnit(parsed);
    return r.too_deep.file ? format("line %u is nested too deeply", line_of(r.too_deep)) : NULL;
}

bool parse_files(program *p, const command_list *commands, bool is_quiet) {
    CXIndex index = clang_createIndex(0, 0);
    bool is_complete = true;
    FOR_EACH (c, *commands) {
        string_list errors = {0};
        const char *problem = parse_file(p, index, c, &errors);
        if (problem) is_complete = false;
        if (!problem || is_quiet) continue;
        for (size_t i = 0; i < errors.count && i < ERRORS_SHOWN; i++)
            fprintf(stderr, "%s\n", printable(errors.at[i]));
        complain("%s: cannot be checked: %s", c->name, problem);
    }
    clang_disposeIndex(index);
    if (chdir(starting_directory()) != 0)
        return complain("%s: %s", starting_directory(), strerror(errno));
    return is_complete;
}
