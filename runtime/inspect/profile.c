/* A profile is one protocol buffer, whose parts refer to each other by number and may come in any
 * order. It carries its own functions and lines, so reading it needs no binary. */
#include "runtime/inspect/profile.h"
#include "runtime/heap/collector.h"
#include "runtime/inspect/gzip.h"
#include "runtime/inspect/protobuf.h"
#include "runtime/inspect/symbols.h"
#include "runtime/os/files.h"
#include <errno.h>
#include <stdlib.h>

/* The numbers of the fields, by message. */
enum {
    PROFILE_SAMPLE_TYPE = 1,
    PROFILE_SAMPLE,
    PROFILE_MAPPING,
    PROFILE_LOCATION,
    PROFILE_FUNCTION,
    PROFILE_STRING,
    PROFILE_DURATION = 10,
    PROFILE_PERIOD_TYPE,
    PROFILE_PERIOD,
    PROFILE_COMMENT,
    PROFILE_DEFAULT_TYPE
};
enum { TYPE_NAME = 1, TYPE_UNIT };
enum { SAMPLE_LOCATIONS = 1, SAMPLE_VALUES, SAMPLE_LABEL };
enum { LABEL_KEY = 1, LABEL_STRING };
enum {
    MAPPING_ID = 1,
    MAPPING_START,
    MAPPING_END,
    MAPPING_OFFSET,
    MAPPING_FILE,
    MAPPING_BUILD_ID,
    MAPPING_HAS_FUNCTIONS,
    MAPPING_HAS_FILES,
    MAPPING_HAS_LINES,
    MAPPING_HAS_INLINED
};
enum { LOCATION_ID = 1, LOCATION_MAPPING, LOCATION_ADDRESS, LOCATION_LINE };
enum { LINE_FUNCTION = 1, LINE_NUMBER };
enum { FUNCTION_ID = 1, FUNCTION_NAME, FUNCTION_SYSTEM_NAME, FUNCTION_FILE };

typedef struct writer {
    tn_text profile;
    tn_text program_mapping, other_mappings; /* the executable's must be the first */
    tn_text item, part;                      /* scratch: a field of the profile, and one of that */
    tn_hash_map strings, functions;          /* from hashes to numbers */
    tn_array addresses;                      /* sorted; a location's id is its position plus 1 */
    tn_symbolizer symbolizer;

    /* The module whose locations are being written. */
    size_t mapping_id, first, written;
    tn_text lines; /* of the next location */
    bool has_functions, has_lines;
} writer;

/* Sets `number` to the key's, counting from 0. Returns whether the key is new. */
static bool enter(writer *out, tn_hash_map *map, uint64_t hash, size_t *number) {
    size_t *known = tn_hash_map_add(map, hash | 1);
    bool is_new = known && *known == TN_ABSENT;
    if (is_new) *known = map->count - 1;
    *number = known ? *known : 0;
    out->profile.failed |= !known;
    return is_new;
}

static size_t string_number(writer *out, const char *string) {
    size_t number;
    if (enter(out, &out->strings, tn_span_hash(tn_span_of(string)), &number))
        tn_proto_string(&out->profile, PROFILE_STRING, string);
    return number;
}

static void add_type(writer *out, unsigned field, const char *name, const char *unit) {
    tn_proto_number(&out->item, TYPE_NAME, string_number(out, name));
    tn_proto_number(&out->item, TYPE_UNIT, string_number(out, unit));
    tn_proto_nest(&out->profile, field, &out->item);
}

static void add_heading(writer *out, const tn_samples *samples) {
    const tn_heap *heap = samples->heap;
    string_number(out, ""); /* it must be number 0 */
    /* pprof has options for the names that Go's heap profiles use. */
    static const char *const amounts[] = {"alloc", "promoted", "inuse"};
    for (size_t i = 0; i < TN_COUNT_OF(amounts); i++) {
        add_type(out, PROFILE_SAMPLE_TYPE, tn_phrase_of("%s_objects", amounts[i]).text, "count");
        add_type(out, PROFILE_SAMPLE_TYPE, tn_phrase_of("%s_space", amounts[i]).text, "bytes");
    }
    tn_proto_number(&out->profile, PROFILE_DEFAULT_TYPE, string_number(out, "alloc_space"));
    add_type(out, PROFILE_PERIOD_TYPE, "space", "bytes");
    size_t interval = heap->settings.profile_interval;
    tn_proto_number(&out->profile, PROFILE_PERIOD, interval ? interval : TN_LOAD(samples->window));
    tn_proto_number(&out->profile, PROFILE_DURATION, tn_os_now_ns() - heap->created_ns);
    tn_phrase comment =
        tn_phrase_of("Tenure heap %u, %s mode", heap->number, heap->collector->name);
    tn_proto_number(&out->profile, PROFILE_COMMENT, string_number(out, comment.text));
}

static int by_address(const void *a, const void *b) {
    uintptr_t left = *(const uintptr_t *)a, right = *(const uintptr_t *)b;
    return (left > right) - (left < right);
}

/* The sites that only reports need have no weight. */
static bool is_in_profile(const tn_site *site) { return site->allocated.bytes; }

static void list_addresses(writer *out, const tn_sites *sites) {
    tn_hash_map seen = {0};
    for (size_t i = 0; i < sites->all.count; i++) {
        const tn_site *site = tn_site_at(sites, i);
        for (size_t frame = 0, unused; is_in_profile(site) && frame < site->depth; frame++) {
            uintptr_t address = tn_site_stack(sites, site)[frame];
            if (!enter(out, &seen, address << 1, &unused)) continue;
            uintptr_t *added = TN_APPEND(&out->addresses, uintptr_t);
            if (added) *added = address;
            out->profile.failed |= !added;
        }
    }
    tn_hash_map_free(&seen);
    if (out->addresses.count)
        qsort(out->addresses.items, out->addresses.count, sizeof(uintptr_t), by_address);
}

static void add_values(writer *out, tn_amount amount) {
    tn_proto_varint(&out->part, (uint64_t)(amount.objects + 0.5));
    tn_proto_varint(&out->part, amount.bytes);
}

static void add_sample(writer *out, const tn_sites *sites, const tn_site *site) {
    const uintptr_t *addresses = out->addresses.items;
    for (size_t i = 0; i < site->depth; i++) {
        const uintptr_t *found = bsearch(tn_site_stack(sites, site) + i, addresses,
                                         out->addresses.count, sizeof *addresses, by_address);
        tn_proto_varint(&out->part, (uint64_t)(found - addresses) + 1);
    }
    tn_proto_nest(&out->item, SAMPLE_LOCATIONS, &out->part);
    add_values(out, site->allocated);
    add_values(out, site->promoted);
    add_values(out, site->live);
    tn_proto_nest(&out->item, SAMPLE_VALUES, &out->part);
    tn_proto_number(&out->part, LABEL_KEY, string_number(out, "type"));
    tn_proto_number(&out->part, LABEL_STRING, string_number(out, tn_site_type(sites, site)));
    tn_proto_nest(&out->item, SAMPLE_LABEL, &out->part);
    tn_proto_nest(&out->profile, PROFILE_SAMPLE, &out->item);
}

static size_t function_id(writer *out, const tn_source_line *line) {
    size_t name = string_number(out, line->function),
           file = string_number(out, line->file ? line->file : ""), number;
    if (enter(out, &out->functions, (name << 32 | file) << 1, &number)) {
        tn_proto_number(&out->item, FUNCTION_ID, number + 1);
        tn_proto_number(&out->item, FUNCTION_NAME, name);
        tn_proto_number(&out->item, FUNCTION_SYSTEM_NAME, name);
        tn_proto_number(&out->item, FUNCTION_FILE, file);
        tn_proto_nest(&out->profile, PROFILE_FUNCTION, &out->item);
    }
    return number + 1;
}

/* Writes the locations before position `end`. The first of them gets the lines that are waiting. */
static void add_locations_before(writer *out, size_t end) {
    for (; out->written < end; out->written++) {
        tn_proto_number(&out->lines, LOCATION_ID, out->written + 1);
        tn_proto_number(&out->lines, LOCATION_MAPPING, out->mapping_id);
        tn_proto_number(&out->lines, LOCATION_ADDRESS,
                        TN_ITEMS(out->addresses, uintptr_t)[out->written]);
        tn_proto_nest(&out->profile, PROFILE_LOCATION, &out->lines);
    }
}

static void take_line(void *context, size_t index, const tn_source_line *line) {
    writer *out = context;
    add_locations_before(out, out->first + index);
    /* Tenure's inline functions would otherwise be the top of every listing. */
    if (!line->function || (line->file && !out->lines.bytes.count && tn_is_own_function(line)))
        return;
    out->has_functions = true;
    out->has_lines |= line->file != NULL;
    tn_proto_number(&out->part, LINE_FUNCTION, function_id(out, line));
    tn_proto_number(&out->part, LINE_NUMBER, line->number);
    tn_proto_nest(&out->lines, LOCATION_LINE, &out->part);
}

/* pprof looks for what a mapping says that it lacks. */
static void add_mapping(writer *out, const tn_module *module) {
    tn_text *item = &out->item;
    tn_proto_number(item, MAPPING_ID, out->mapping_id);
    tn_proto_number(item, MAPPING_START, module->start);
    tn_proto_number(item, MAPPING_END, module->end);
    tn_proto_number(item, MAPPING_OFFSET, module->file_offset);
    tn_proto_number(item, MAPPING_FILE, string_number(out, module->path));
    tn_proto_number(item, MAPPING_BUILD_ID, string_number(out, module->build_id));
    tn_proto_number(item, MAPPING_HAS_FUNCTIONS, out->has_functions);
    tn_proto_number(item, MAPPING_HAS_FILES, out->has_lines);
    tn_proto_number(item, MAPPING_HAS_LINES, out->has_lines);
    tn_proto_number(item, MAPPING_HAS_INLINED, out->has_lines);
    tn_proto_nest(module->is_program ? &out->program_mapping : &out->other_mappings,
                  PROFILE_MAPPING, item);
}

static void add_locations(writer *out) {
    const uintptr_t *addresses = out->addresses.items;
    tn_module *module = &out->symbolizer.module;
    while (out->written < out->addresses.count) {
        size_t end = (out->first = out->written) + 1;
        bool is_mapped = tn_os_find_module(addresses[out->first], module);
        while (is_mapped && end < out->addresses.count && tn_module_holds(module, addresses[end]))
            end++;
        out->mapping_id = is_mapped ? out->first + 1 : 0;
        out->has_functions = out->has_lines = false;
        if (is_mapped)
            tn_symbolize(&out->symbolizer, addresses + out->first, end - out->first, take_line,
                         out);
        add_locations_before(out, end);
        if (is_mapped) add_mapping(out, module);
    }
    tn_text_append(&out->profile, &out->program_mapping);
    tn_text_append(&out->profile, &out->other_mappings);
}

static void compose(writer *out, tn_samples *samples) {
    const tn_sites *sites = &samples->sites;
    add_heading(out, samples);
    pthread_mutex_lock(&samples->lock);
    tn_samples_count_live(samples);
    list_addresses(out, sites);
    for (size_t i = 0; i < sites->all.count && !out->profile.failed; i++)
        if (is_in_profile(tn_site_at(sites, i))) add_sample(out, sites, tn_site_at(sites, i));
    if (samples->incomplete) tn_say("TENURE_PROFILE: memory ran out, so samples are missing");
    pthread_mutex_unlock(&samples->lock);
    if (!out->profile.failed) add_locations(out);
}

static void free_writer(writer *out) {
    tn_text *texts[] = {&out->profile,        &out->program_mapping,
                        &out->other_mappings, &out->item,
                        &out->part,           &out->lines};
    for (size_t i = 0; i < TN_COUNT_OF(texts); i++) tn_array_free(&texts[i]->bytes);
    tn_hash_map_free(&out->strings);
    tn_hash_map_free(&out->functions);
    tn_array_free(&out->addresses);
    free(out);
}

/* These return 0 or an errno. */
static int write_and_close(tn_samples *samples, int file) {
    if (file == TN_NO_FILE) return errno;
    writer *out = calloc(1, sizeof *out);
    tn_text contents = {.failed = !out};
    if (out) {
        compose(out, samples);
        tn_gzip_wrap(&contents, &out->profile);
        free_writer(out);
    }
    int failure = tn_text_flush(&contents, file) ? 0 : errno;
    if (!tn_file_close(file) && !failure) failure = errno;
    tn_array_free(&contents.bytes);
    return failure;
}

static int write_file(tn_samples *samples, const char *path) {
    char draft[PATH_MAX];
    int file = tn_file_create_draft(path, draft);
    if (file == TN_NO_FILE) return write_and_close(samples, tn_file_create(path));
    int failure = write_and_close(samples, file);
    return tn_file_settle_draft(draft, path, !failure) || failure ? failure : errno;
}

void tn_profile_write(tn_samples *samples, const tn_file_name *name) {
    char path[PATH_MAX];
    int failure = tn_file_name_expand(name, path) ? write_file(samples, path) : errno;
    if (failure)
        tn_say("TENURE_PROFILE: cannot write a profile to %.400s: %s", path, strerror(failure));
}
