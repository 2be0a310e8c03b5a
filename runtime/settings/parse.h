/* Reading names and values as people type them, in any locale. */
#ifndef TN_SETTINGS_PARSE_H
#define TN_SETTINGS_PARSE_H

#include "runtime/os/span.h"
#include "runtime/settings/table.h"

/* Without the white space and quotes at either end. */
tn_span tn_setting_trim(tn_span text);

/* The setting whose name is closest to `name`, with or without the prefix. `exact` says whether
 * they differ only in case and punctuation. */
const tn_setting *tn_setting_nearest(tn_span name, bool *exact);

/* Stores the trimmed `value` in `settings` and returns NULL, or says what is wrong with it. */
const char *tn_setting_parse(const tn_setting *setting, tn_span value, const tn_host *host,
                             tn_settings *settings);

#endif
