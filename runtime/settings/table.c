/* The settings, and their descriptions for people. */
#include "runtime/settings/table.h"

#define MICROSECOND ((uint64_t)1000)
#define SECOND ((uint64_t)1000000000)
#define SETTING(name, kind, member, initial) \
    name, TN_SETTING_##kind, offsetof(tn_settings, member), initial

const tn_setting tn_setting_table[] = {
    {SETTING("MODE", WORD, mode, "generational"),
     .words = "generational marksweep semispace=copying refcount onepass",
     .help = "The collector."},
    {SETTING("HEAP_MAX", SIZE, heap_max, "auto"), TN_SMALLEST_HEAP, TN_LARGEST_HEAP, "auto",
     .help = "The cap on the heap, side tables included. auto is 80% of the memory that the "
             "process may use."},
    {SETTING("HEAP_MIN", SIZE, heap_min, "2M"), 0, TN_LARGEST_HEAP,
     .help = "The heap size below which no major collection is needed. The default is at most "
             "half the cap."},
    {SETTING("NURSERY", SIZE, nursery, "auto"), TN_SMALLEST_NURSERY, TN_LARGEST_HEAP / 2, "auto",
     .help = "Allocation between two minor collections, at most half the cap. auto follows the "
             "survival rate."},
    {SETTING("PROMOTE_AGE", COUNT, promote_age, "auto"), 0, TN_OLDEST_AGE, "auto",
     .help = "The minor collections that an object stays young through."},
    {SETTING("GROWTH", FACTOR, growth, "auto"), 1, 100, "auto",
     .help = "The heap's size over its live data when a major collection is due."},
    {SETTING("PAUSE_TARGET", DURATION, pause_target_ns, "off"), 10 * MICROSECOND, 60 * SECOND,
     "off", .help = "The pause that the generational mode aims to stay under."},
    {SETTING("WORKERS", COUNT, workers, "auto"), 0, TN_MOST_WORKERS, "auto",
     .help = "Threads that help with large collections; 0 starts none. auto is one less than the "
             "cores, and at most 4."},
    {SETTING("HUGE_PAGES", WORD, huge_pages, "auto"), .words = "auto on=true=yes=1 off=false=no=0",
     .help = "Transparent huge pages. auto asks for them once the heap is big enough."},
    {SETTING("FIT", WORD, fit, "segregated"),
     .words = "segregated=segregatedfit first=firstfit best=bestfit buddy fibonacci",
     .help = "The free-list policy of the marksweep mode."},
    {SETTING("CYCLES", SWITCH, cycles, "on"),
     .help = "The backup trace of the refcount mode. Without it, cycles leak."},
    {SETTING("STATS", SWITCH, stats, "off"),
     .help = "Prints pauses, rates, the types that fill the heap and tuning advice at the end."},
    {SETTING("LOG", SWITCH, log, "off"), .help = "Prints a line for each pause."},
    {SETTING("TRACE", PATH, trace, NULL), .help = "Writes Chrome trace events, for Perfetto."},
    {SETTING("SNAPSHOT", PATH, snapshot, NULL),
     .help = "Writes a V8 heap snapshot, for Chrome DevTools, when memory first runs out or else "
             "at the end."},
    {SETTING("PROFILE", PATH, profile, NULL),
     .help = "Writes a sampled allocation profile, for pprof, at the end."},
    {SETTING("PROFILE_INTERVAL", SIZE, profile_interval, "auto"), 1, TN_LARGEST_HEAP, "auto",
     .help = "The bytes allocated for each of the profile's samples; 1 records every object. auto "
             "samples as often as takes under 1% of the time."},
    {SETTING("VERIFY", SWITCH, verify, "off"),
     .help = "Checks the heap around each collection, and stops at a skipped barrier, a bad "
             "reference or an overwritten header."},
    {SETTING("STRESS", INTERVAL, stress, "off"), 0, 1000000000,
     .help = "Collects at every Nth allocation, moves what can move, and stops at the first use "
             "of an unrooted pointer."},
    {SETTING("HELP", SWITCH, help, "off"), .help = "Prints the settings, and carries on."},
};
const size_t tn_setting_count = TN_COUNT_OF(tn_setting_table);
_Static_assert(TN_COUNT_OF(tn_setting_table) <= TN_MOST_SETTINGS, "raise TN_MOST_SETTINGS");

static void list_words(tn_phrase *phrase, tn_span words) {
    while (words.size) {
        tn_span spellings = tn_span_cut(&words, ' '), word = tn_span_cut(&spellings, '=');
        const char *separator = !*phrase->text ? "" : words.size ? ", " : " or ";
        tn_phrase_extend(phrase, "%s%.*s", separator, (int)word.size, word.start);
    }
}

tn_phrase tn_setting_accepts(const tn_setting *setting) {
    tn_phrase phrase = {""};
    size_t least = setting->least, most = setting->most;
    switch (setting->type) {
    case TN_SETTING_SWITCH:
        tn_phrase_extend(&phrase, "on or off");
        break;
    case TN_SETTING_WORD:
        list_words(&phrase, tn_span_of(setting->words));
        break;
    case TN_SETTING_SIZE:
        tn_phrase_extend(&phrase, "a size from %s to %s, such as 64M, 0.5G or 25%%",
                         tn_size_phrase(least).text, tn_size_phrase(most).text);
        break;
    case TN_SETTING_DURATION:
        tn_phrase_extend(&phrase, "a time from %zuus to %zus, such as 2ms", least / MICROSECOND,
                         most / SECOND);
        break;
    case TN_SETTING_COUNT:
        tn_phrase_extend(&phrase, "a whole number from %zu to %zu", least, most);
        break;
    case TN_SETTING_INTERVAL:
        tn_phrase_extend(&phrase, "a whole number from 1 to %zu, or off", most);
        break;
    case TN_SETTING_FACTOR:
        tn_phrase_extend(&phrase, "a factor from %zu to %zu, such as 1.5", least, most);
        break;
    case TN_SETTING_PATH:
        tn_phrase_extend(&phrase, "a file name of up to %d bytes, in which %%p is the process id",
                         TN_PATH_SIZE - 1);
        break;
    }
    if (setting->special) tn_phrase_extend(&phrase, ", or %s", setting->special);
    return phrase;
}

static void print_wrapped(FILE *stream, tn_span text) {
    for (size_t column = 0; text.size;) {
        tn_span word = tn_span_cut(&text, ' ');
        if (!column || column + 1 + word.size > 80) {
            (void)fputs("\n   ", stream);
            column = 3;
        }
        (void)fprintf(stream, " %.*s", (int)word.size, word.start);
        column += 1 + word.size;
    }
}

void tn_settings_print_help(FILE *stream) {
    (void)fputs("Tenure reads these environment variables. An empty one counts as unset.\n\n",
                stream);
    for (size_t i = 0; i < tn_setting_count; i++) {
        const tn_setting *setting = &tn_setting_table[i];
        (void)fprintf(stream, TN_SETTING_PREFIX "%s (default: %s)", setting->name,
                      setting->initial ? setting->initial : "unset");
        print_wrapped(stream, tn_span_of(setting->help));
        (void)fprintf(stream, "\n    Accepts %s.\n", tn_setting_accepts(setting).text);
    }
}
