/* Layers the defaults, the settings from code and the environment, and checks that they agree. */
#include "runtime/settings/parse.h"
#include <unistd.h>

#define MOST_DEFAULT_WORKERS 4

typedef struct reader {
    tn_settings *settings;
    const tn_host *host;
    tn_error *error;
    tn_span given[TN_MOST_SETTINGS]; /* by position in the table; empty for a default */
} reader;

static bool apply(reader *in, const tn_setting *setting, tn_span text, const char *origin) {
    tn_span value = tn_setting_trim(text);
    if (!value.size) return true;
    const char *fault = tn_setting_parse(setting, value, in->host, in->settings);
    in->given[setting - tn_setting_table] = value;
    return !fault || tn_fail(in->error, TN_SETTING_PREFIX "%s=%s%s %s; it accepts %s",
                             setting->name, tn_printable_phrase(value).text, origin, fault,
                             tn_setting_accepts(setting).text);
}

static void apply_defaults(reader *in) {
    memset(in->settings, 0, sizeof *in->settings);
    for (const tn_setting *each = tn_setting_table; each < tn_setting_table + tn_setting_count;
         each++)
        if (each->initial)
            (void)tn_setting_parse(each, tn_span_of(each->initial), in->host, in->settings);
}

static bool apply_code(reader *in, tn_span list) {
    while (list.size) {
        tn_span item = tn_setting_trim(tn_span_cut(&list, ';')), value = item;
        if (!item.size) continue;
        tn_span name = tn_setting_trim(tn_span_cut(&value, '='));
        if (!memchr(item.start, '=', item.size))
            return tn_fail(in->error, "\"%s\" in tn_options.settings is not name=value",
                           tn_printable_phrase(item).text);
        bool exact;
        const tn_setting *setting = tn_setting_nearest(name, &exact);
        if (!exact)
            return tn_fail(in->error,
                           "\"%s\" in tn_options.settings is not a setting; the nearest is %s",
                           tn_printable_phrase(name).text, setting->name);
        if (!apply(in, setting, value, " in tn_options.settings")) return false;
    }
    return true;
}

static bool is_ours(const char *variable) {
    return !strncmp(variable, TN_SETTING_PREFIX, strlen(TN_SETTING_PREFIX));
}

/* A program that makes many heaps hears about its environment once, and again if that changes. */
static bool is_news(char *const *environment) {
    static uint64_t last_digest;
    uint64_t digest = 0;
    for (; *environment; environment++)
        if (is_ours(*environment)) digest += tn_span_hash(tn_span_of(*environment));
    return __atomic_exchange_n(&last_digest, digest, __ATOMIC_RELAXED) != digest;
}

/* Reads on past a bad value, so that TENURE_HELP and the warnings still come. */
static bool apply_environment(reader *in, char *const *environment, bool warn) {
    bool valid = true;
    for (; *environment; environment++) {
        if (!is_ours(*environment)) continue;
        tn_span value = tn_span_of(*environment), name = tn_span_cut(&value, '=');
        bool exact;
        const tn_setting *setting = tn_setting_nearest(name, &exact);
        if (exact)
            valid &= apply(in, setting, value, "");
        else if (warn && tn_setting_trim(value).size)
            tn_say("ignoring %s, which is not a setting; the nearest is " TN_SETTING_PREFIX "%s",
                   tn_printable_phrase(name).text, setting->name);
    }
    return valid;
}

static tn_span given_for(const reader *in, size_t offset) {
    size_t i = 0;
    while (tn_setting_table[i].offset != offset) i++;
    return in->given[i];
}
#define GIVEN(in, member) given_for(in, offsetof(tn_settings, member))

static bool refuse_beside_cap(reader *in, const char *name, tn_span value, const char *relation) {
    tn_span cap = GIVEN(in, heap_max);
    return tn_fail(in->error,
                   TN_SETTING_PREFIX "%s=%s is %s the heap's cap of %s (" TN_SETTING_PREFIX
                                     "HEAP_MAX=%s); lower the one or raise the other",
                   name, tn_printable_phrase(value).text, relation,
                   tn_size_phrase(in->settings->heap_max).text,
                   cap.size ? tn_printable_phrase(cap).text : "auto");
}

static bool files_differ(reader *in) {
    for (size_t a = 0; a < tn_setting_count; a++) {
        const tn_setting *first = &tn_setting_table[a];
        const char *path = (const char *)in->settings + first->offset;
        if (first->type != TN_SETTING_PATH || !*path) continue;
        for (const tn_setting *second = first + 1; second < tn_setting_table + tn_setting_count;
             second++)
            if (second->type == TN_SETTING_PATH &&
                !strcmp(path, (const char *)in->settings + second->offset))
                return tn_fail(in->error,
                               TN_SETTING_PREFIX "%s and " TN_SETTING_PREFIX
                                                 "%s both name %s; each needs a file of its own",
                               first->name, second->name, tn_printable_phrase(in->given[a]).text);
    }
    return true;
}

static bool reconcile(reader *in) {
    tn_settings *settings = in->settings;
    if (!settings->heap_max)
        settings->heap_max =
            tn_min(tn_max(in->host->memory_limit / 5 * 4, TN_SMALLEST_HEAP), TN_LARGEST_HEAP);
    if (!GIVEN(in, heap_min).size)
        settings->heap_min = tn_min(settings->heap_min, settings->heap_max / 2);
    if (settings->workers == TN_ADAPTIVE)
        settings->workers = (int)tn_min(tn_excess(in->host->cores, 1), MOST_DEFAULT_WORKERS);

    if (settings->heap_min > settings->heap_max)
        return refuse_beside_cap(in, "HEAP_MIN", GIVEN(in, heap_min), "above");
    if (settings->nursery > settings->heap_max / 2)
        return refuse_beside_cap(in, "NURSERY", GIVEN(in, nursery), "above half");
    return files_differ(in);
}

bool tn_settings_read(tn_settings *settings, const char *from_code, char *const *environment,
                      const tn_host *host, tn_error *error) {
    reader in = {.settings = settings, .host = host, .error = error};
    apply_defaults(&in);
    if (from_code && !apply_code(&in, tn_span_of(from_code))) return false;
    bool news = environment && is_news(environment), help_from_code = settings->help;
    bool valid = !environment || apply_environment(&in, environment, news);
    if (settings->help && (news || help_from_code)) tn_settings_print_help(stderr);
    return valid && reconcile(&in);
}

char *const *tn_trusted_environment(void) { return tn_host_is_privileged() ? NULL : environ; }
