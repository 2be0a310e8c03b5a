/* Reads the command line. */
#include "options.h"

const char usage[] =
    "usage: tenure-check [OPTION...] FILE... [-- COMPILER_FLAG...]\n"
    "       tenure-check [OPTION...] -p BUILD_DIR [FILE|DIR...] [-- COMPILER_FLAG...]\n"
    "\n"
    "Finds missing roots and barriers in a C program that uses Tenure. Give it all the files.\n"
    "\n"
    "  -p BUILD_DIR       take files and flags from BUILD_DIR/compile_commands.json\n"
    "  --fix              add the roots and barriers, and list what is left\n"
    "  --sarif FILE       also write the findings as SARIF; - is the standard output\n"
    "  --conservative     stacks are scanned conservatively, so locals need no roots\n"
    "  --value-type NAME  the typedef NAME is a tagged value, which may be a reference\n"
    "  --no-collect NAME  the function NAME never collects\n"
    "  --help, --version\n"
    "\n"
    "The comment `tenure-check: ignore(RULE)`, on a line or above it, silences a finding.\n"
    "Exits with 0 if nothing is found, 1 with findings, and 2 if a file cannot be checked.\n";

typedef struct words_left {
    char **next, **end;
} words_left;

/* Takes `name VALUE` or `name=VALUE`. A missing value comes back as an empty one. */
static bool takes_value(const char *word, const char *name, words_left *rest, const char **value) {
    if (equal(word, name))
        *value = rest->next < rest->end && !equal(*rest->next, "--") ? *rest->next++ : "";
    else if (starts_with(word, name) && word[strlen(name)] == '=')
        *value = word + strlen(name) + 1;
    else
        return false;
    return true;
}

static bool read_word(options *chosen, const char *word, words_left *rest) {
    const char *value = NULL;
    if (equal(word, "--"))
        while (rest->next < rest->end) APPEND(chosen->flags, *rest->next++);
    else if (equal(word, "--fix"))
        chosen->should_fix = true;
    else if (equal(word, "--conservative"))
        chosen->is_conservative = true;
    else if (equal(word, "--help") || equal(word, "-h"))
        chosen->wants_help = true;
    else if (equal(word, "--version"))
        chosen->wants_version = true;
    else if (takes_value(word, "-p", rest, &value))
        chosen->database = value;
    else if (takes_value(word, "--sarif", rest, &value))
        chosen->sarif_path = value;
    else if (takes_value(word, "--value-type", rest, &value))
        APPEND(chosen->value_types, value);
    else if (takes_value(word, "--no-collect", rest, &value))
        APPEND(chosen->no_collect_names, value);
    else if (*word == '-')
        return complain("unknown option '%s'; compiler flags go after '--'. Try --help", word);
    else
        APPEND(chosen->files, word);
    return !value || *value || complain("'%s' needs a value", word);
}

bool read_options(options *chosen, int count, char **words) {
    for (words_left rest = {words, words + count}; rest.next < rest.end;) {
        const char *word = *rest.next++;
        if (!read_word(chosen, word, &rest)) return false;
    }
    if (chosen->sarif_path &&
        (ends_with(chosen->sarif_path, ".c") || ends_with(chosen->sarif_path, ".h")))
        return complain("%s: --sarif would overwrite a source file", chosen->sarif_path);
    return chosen->files.count || chosen->database || chosen->wants_help || chosen->wants_version ||
           complain("no files to check. Try --help");
}
