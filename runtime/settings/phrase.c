/* Formatting phrases. */
#include "runtime/settings/phrase.h"

#define LONGEST_QUOTE 60

tn_phrase tn_phrase_of(const char *format, ...) {
    tn_phrase phrase;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(phrase.text, sizeof phrase.text, format, arguments);
    va_end(arguments);
    return phrase;
}

void tn_phrase_extend(tn_phrase *phrase, const char *format, ...) {
    size_t used = strlen(phrase->text);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(phrase->text + used, sizeof phrase->text - used, format, arguments);
    va_end(arguments);
}

static bool continues_character(char c) { return (c & 0xc0) == 0x80; } /* in UTF-8 */

tn_phrase tn_printable_phrase(tn_span text) {
    tn_phrase phrase = {""};
    size_t size = tn_min(text.size, LONGEST_QUOTE);
    while (size && size < text.size && continues_character(text.start[size])) size--;
    for (size_t i = 0; i < size; i++) phrase.text[i] = text.start[i] ? text.start[i] : '?';
    tn_make_printable(phrase.text);
    if (size < text.size) tn_phrase_extend(&phrase, "...");
    return phrase;
}

tn_phrase tn_size_phrase(size_t bytes) {
    static const char *const units[] = {"B", "K", "M", "G", "T"};
    size_t unit = 0;
    while (unit + 1 < TN_COUNT_OF(units) && bytes >> 10 * (unit + 1)) unit++;
    size_t scale = (size_t)1 << 10 * unit, tenths = bytes % scale * 10 / scale;
    return tenths ? tn_phrase_of("%zu.%zu%s", bytes / scale, tenths, units[unit])
                  : tn_phrase_of("%zu%s", bytes / scale, bytes ? units[unit] : "");
}
