/* The one description of the settings. The parser, TENURE_HELP and the manual come from it. */
#ifndef TN_SETTINGS_TABLE_H
#define TN_SETTINGS_TABLE_H

#include "runtime/settings/phrase.h"
#include "runtime/settings/settings.h"

#define TN_SETTING_PREFIX "TENURE_"
#define TN_MOST_SETTINGS 32

/* Each says how a value is written, and the C type that holds it. */
typedef enum tn_setting_type {
    TN_SETTING_SWITCH,   /* bool */
    TN_SETTING_WORD,     /* an enum */
    TN_SETTING_SIZE,     /* size_t */
    TN_SETTING_DURATION, /* uint64_t, in nanoseconds */
    TN_SETTING_COUNT,    /* int */
    TN_SETTING_INTERVAL, /* uint64_t; also a switch, for 0 and 1 */
    TN_SETTING_FACTOR,   /* double */
    TN_SETTING_PATH      /* char[TN_PATH_SIZE] */
} tn_setting_type;

typedef struct tn_setting {
    const char *name; /* without the prefix */
    tn_setting_type type;
    size_t offset;       /* in tn_settings */
    const char *initial; /* the default, as it would be typed; NULL: unset */
    uint64_t least, most;
    /* A word that stands for 0, or for TN_ADAPTIVE in a count. It may be NULL. */
    const char *special;
    /* The enum's values in order, separated by spaces. "=" joins a value's other spellings. */
    const char *words;
    const char *help;
} tn_setting;

extern const tn_setting tn_setting_table[];
extern const size_t tn_setting_count;

/* What the setting accepts, such as "a whole number from 0 to 7, or auto". */
tn_phrase tn_setting_accepts(const tn_setting *setting);
void tn_settings_print_help(FILE *stream);

#endif
