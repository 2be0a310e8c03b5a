/* tenure-check: finds missing roots and barriers in a C program, and puts them in. */
#include <errno.h>

#include "analysis/analysis.h"
#include "configuration.h"
#include "fix/fix.h"
#include "front/parse.h"
#include "options.h"

/* Barriers take one round and roots another. Nested calls are split one in each round. */
enum { MOST_FIX_ROUNDS = 64 };

typedef struct outcome {
    program *program;
    finding_list findings;
    bool is_complete;
} outcome;

static outcome check(const options *chosen, const command_list *commands, bool is_quiet) {
    program *p =
        NEW(program, .has_conservative_stacks = chosen->is_conservative,
            .value_types = chosen->value_types, .no_collect_names = chosen->no_collect_names);
    bool is_complete = parse_files(p, commands, is_quiet);
    FOR_EACH (name, chosen->value_types)
        if (is_complete && !*table_named(&p->aliases, name))
            is_complete = complain("--value-type %s: the files use no typedef of that name", name);
    return (outcome){p, analyse(p), is_complete};
}

/* It has to outlast edits, which move every position. */
static const char *identity_of(const finding *f) {
    const char *line = f->at.file->text + line_start(f->at);
    return format("%s %s %.*s", f->function ? f->function->name : "", f->message,
                  (int)strcspn(line, "\n"), line);
}

static finding_list without_refused(const finding_list *all, table *refused) {
    finding_list rest = {0};
    FOR_EACH (f, *all) {
        if (*table_named(refused, identity_of(f)))
            f->obstacle = "the fixed code would not compile";
        else
            APPEND(rest, f);
    }
    return rest;
}

static finding_list first_half_of_attempted(const finding_list *all, bool *is_alone) {
    finding_list attempted = {0};
    FOR_EACH (f, *all)
        if (f->is_attempted) APPEND(attempted, f);
    *is_alone = attempted.count == 1;
    attempted.count = (attempted.count + 1) / 2;
    return attempted;
}

/* Without tenure.h, TN_ROOTS would pass for a call of an undeclared function. */
static bool compiles(const outcome *edited) {
    return edited->is_complete && !*table_named(&edited->program->functions_by_name, "TN_ROOTS");
}

/* Edits the files in memory, checks again after each round, and writes them only at the end. A
 * round that does not compile is halved until the edit at fault is alone. */
static outcome fix(const options *chosen, const command_list *commands, outcome now,
                   size_t *fixed) {
    table refused = {0};
    finding_list wanted = now.findings;
    size_t count;
    for (int round = 0; round < MOST_FIX_ROUNDS && apply_fixes(now.program, &wanted, &count);
         round++) {
        outcome next = check(chosen, commands, true);
        if (compiles(&next)) {
            *fixed += count;
            now = next;
        } else {
            undo_fixes();
            bool is_alone;
            wanted = first_half_of_attempted(&wanted, &is_alone);
            if (!is_alone) continue;
            *table_named(&refused, identity_of(wanted.at[0])) = &refused;
        }
        wanted = without_refused(&now.findings, &refused);
    }
    if (write_edited_files()) return now;
    *fixed = 0;
    return (outcome){.is_complete = false}; /* its findings are about text that is not on disk */
}

static bool write_sarif(const char *path, const outcome *result) {
    FILE *out = equal(path, "-") ? stdout : fopen(path, "w");
    if (out) print_sarif(out, &result->findings, result->is_complete);
    bool is_written = out && !ferror(out);
    if (out && out != stdout && fclose(out) != 0) is_written = false;
    return is_written || complain("%s: %s", path, strerror(errno));
}

static enum exit_status report(const options *chosen, const outcome *result, size_t fixed) {
    bool is_sarif_alone = chosen->sarif_path && equal(chosen->sarif_path, "-");
    print_findings(is_sarif_alone ? stderr : stdout, &result->findings);
    if (chosen->sarif_path && !write_sarif(chosen->sarif_path, result)) return EXIT_TROUBLE;
    if (fflush(stdout) != 0)
        return complain("cannot write the output: %s", strerror(errno)), EXIT_TROUBLE;
    size_t silenced = 0;
    FOR_EACH (f, result->findings) silenced += f->is_silenced;
    size_t left = result->findings.count - silenced;
    if (left || silenced || fixed)
        complain("%s%zu finding%s%s%s", fixed ? format("%zu fixed, ", fixed) : "", left,
                 left == 1 ? "" : "s", chosen->should_fix ? " left" : "",
                 silenced ? format(", %zu silenced", silenced) : "");
    return !result->is_complete ? EXIT_TROUBLE : left ? EXIT_FINDINGS : EXIT_CLEAN;
}

int main(int argc, char **argv) {
    options chosen = {0};
    if (!read_options(&chosen, argc - 1, argv + 1)) return EXIT_TROUBLE;
    if (chosen.wants_help) return fputs(usage, stdout), EXIT_CLEAN;
    if (chosen.wants_version)
        return printf("tenure-check " VERSION ", on %s\n", clang_version()), EXIT_CLEAN;

    command_list commands = {0};
    if (!chosen.database)
        commands_for_files(&commands, &chosen.files, &chosen.flags);
    else if (!commands_from_database(&commands, chosen.database, &chosen.files, &chosen.flags))
        return EXIT_TROUBLE;

    size_t fixed = 0;
    outcome result = check(&chosen, &commands, false);
    if (chosen.should_fix && result.is_complete)
        result = fix(&chosen, &commands, result, &fixed);
    else if (chosen.should_fix)
        complain("nothing was fixed, since the program could not be checked as a whole");
    return (int)report(&chosen, &result, fixed);
}
