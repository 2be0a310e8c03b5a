/* Fuzzes the settings parser. The input's first line is tn_options.settings, and each later line is
 * an environment variable. No heap is made, so the files that settings name are never opened. */
#include "runtime/settings/parse.h"
#include "tests/fuzz/fuzz.h"
#include <locale.h>

#define MOST_VARIABLES 8

static const tn_host hosts[] = {
    {4096, TN_MIB, 4 * TN_MIB, 1},
    {4096, 8192 * TN_MIB, SIZE_MAX, 4},
    {65536, (size_t)64 << 40, SIZE_MAX, 1024},
};

static double number_in(const tn_settings *settings, const tn_setting *setting) {
    const void *member = (const char *)settings + setting->offset;
    switch (setting->type) {
    case TN_SETTING_SWITCH:
        return *(const bool *)member;
    case TN_SETTING_WORD:
    case TN_SETTING_COUNT:
        return *(const int *)member;
    case TN_SETTING_FACTOR:
        return *(const double *)member;
    case TN_SETTING_PATH:
        return (double)strnlen(member, TN_PATH_SIZE);
    default:
        return (double)*(const uint64_t *)member;
    }
}

static bool is_in_range(const tn_setting *setting, double number) {
    if (setting->type == TN_SETTING_SWITCH) return number == 0 || number == 1;
    if (setting->type == TN_SETTING_PATH) return number < TN_PATH_SIZE;
    if (setting->type == TN_SETTING_WORD) {
        int count = 0;
        for (tn_span words = tn_span_of(setting->words); words.size; count++)
            tn_span_cut(&words, ' ');
        return number >= 0 && number < count;
    }
    if (setting->special && number == (setting->type == TN_SETTING_COUNT ? TN_ADAPTIVE : 0))
        return true;
    return number >= (double)setting->least && number <= (double)setting->most;
}

static void check_accepted(const tn_settings *settings) {
    for (size_t i = 0; i < tn_setting_count; i++)
        REQUIRE(is_in_range(&tn_setting_table[i], number_in(settings, &tn_setting_table[i])));
    REQUIRE(settings->heap_max >= TN_SMALLEST_HEAP && settings->workers >= 0);
    REQUIRE(settings->heap_min <= settings->heap_max);
    REQUIRE(settings->nursery <= settings->heap_max / 2);
    REQUIRE(!*settings->trace || strcmp(settings->trace, settings->snapshot) != 0);
}

static bool is_utf8(const char *text) { return mbstowcs(NULL, text, 0) != (size_t)-1; }

/* The message is one whole line, says where the fault is, and breaks no character in two. */
static void check_refused(const tn_error *error, const char *input) {
    REQUIRE(error->code == TN_ERROR_INVALID);
    REQUIRE(strnlen(error->message, sizeof error->message) < sizeof error->message - 1);
    REQUIRE(strstr(error->message, TN_SETTING_PREFIX) || strstr(error->message, "tn_options"));
    for (const char *c = error->message; *c; c++) REQUIRE((uint8_t)*c >= ' ' && *c != '\x7f');
    REQUIRE(is_utf8(error->message) || !is_utf8(input));
}

/* What code may say, the environment may say too, and it means the same there. */
static void check_as_environment(const char *from_code, const tn_host *host) {
    tn_settings expected, settings;
    if (!tn_settings_read(&expected, from_code, NULL, host, NULL)) return;
    char **environment = calloc(strlen(from_code) + 1, sizeof *environment), **end = environment;
    REQUIRE(environment);
    for (tn_span rest = tn_span_of(from_code); rest.size;) {
        tn_span item = tn_span_cut(&rest, ';');
        if (!memchr(item.start, '=', item.size)) continue;
        tn_span name = tn_span_cut(&item, '=');
        bool exact;
        const tn_setting *setting = tn_setting_nearest(tn_setting_trim(name), &exact);
        REQUIRE(exact && asprintf(end++, TN_SETTING_PREFIX "%s=%.*s", setting->name, (int)item.size,
                                  item.start) > 0);
    }
    REQUIRE(tn_settings_read(&settings, NULL, environment, host, NULL));
    for (const tn_setting *each = tn_setting_table; each < tn_setting_table + tn_setting_count;
         each++)
        REQUIRE(number_in(&settings, each) == number_in(&expected, each));
    REQUIRE(!strcmp(settings.trace, expected.trace));
    REQUIRE(!strcmp(settings.snapshot, expected.snapshot));
    while (end > environment) free(*--end);
    free(environment);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    if (MB_CUR_MAX == 1) REQUIRE(setlocale(LC_CTYPE, "C.UTF-8"));
    tn_span rest = text_of(bytes, size);
    char *input = copy_of(rest), *from_code = copy_of(tn_span_cut(&rest, '\n'));
    char *environment[MOST_VARIABLES + 1] = {0};
    for (size_t i = 0; i < MOST_VARIABLES && rest.size; i++)
        environment[i] = copy_of(tn_span_cut(&rest, '\n'));

    for (const tn_host *host = hosts; host < hosts + TN_COUNT_OF(hosts); host++) {
        tn_settings settings;
        tn_error error = {0};
        bool accepted = tn_settings_read(&settings, from_code, environment, host, &error);
        REQUIRE(accepted == !*error.message);
        if (accepted)
            check_accepted(&settings);
        else
            check_refused(&error, input);
    }
    check_as_environment(from_code, &hosts[1]);

    for (char **variable = environment; *variable; variable++) free(*variable);
    free(from_code);
    free(input);
    return 0;
}
