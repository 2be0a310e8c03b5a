/* Checks that the manual's table of settings is the library's, or with --update makes it so.
 *
 *   settings-page PAGE [--update] */
#include "runtime/os/files.h"
#include "runtime/settings/table.h"
#include <stdlib.h>

static const char heading[] = "| Variable | Default | Accepts | Meaning |\n|---|---|---|---|\n";

/* Writes `page` with the rows after the heading replaced. */
static void write_page(FILE *out, const char *page, const char *rows) {
    (void)fwrite(page, 1, (size_t)(rows - page), out);
    for (size_t i = 0; i < tn_setting_count; i++) {
        const tn_setting *setting = &tn_setting_table[i];
        (void)fprintf(out, "| `" TN_SETTING_PREFIX "%s` | %s | %s | %s |\n", setting->name,
                      setting->initial ? setting->initial : "unset",
                      tn_setting_accepts(setting).text, setting->help);
    }
    tn_span rest = tn_span_of(rows);
    while (tn_span_skip(&rest, "|")) tn_span_cut(&rest, '\n');
    (void)fputs(rest.start, out);
}

static bool is_current(const char *page, const char *rows) {
    char *wanted;
    size_t size;
    FILE *out = open_memstream(&wanted, &size);
    if (!out) return false;
    write_page(out, page, rows);
    bool same = fclose(out) == 0 && !strcmp(wanted, page);
    free(wanted);
    return same;
}

static bool update(const char *path, const char *page, const char *rows) {
    FILE *out = fopen(path, "w");
    if (out) write_page(out, page, rows);
    return out && fclose(out) == 0;
}

int main(int count, char **arguments) {
    const char *path = count > 1 ? arguments[1] : "docs/settings.md";
    char *page = tn_file_read(*path == '/' ? "" : ".", path);
    const char *table = page ? strstr(page, heading) : NULL;
    bool updating = count > 2 && !strcmp(arguments[2], "--update");
    bool done = table && (updating ? update(path, page, table + strlen(heading))
                                   : is_current(page, table + strlen(heading)));
    if (!done)
        (void)fprintf(stderr, "%s lacks the present table of settings; run %s %s --update\n", path,
                      arguments[0], path);
    free(page);
    return !done;
}
