/* Settings, as people type them and as they get them wrong. */
#include "runtime/settings/table.h"
#include "tests/support/harness.h"

static const tn_host host = {4096, 1000 * TN_MIB, SIZE_MAX, 3};

static tn_settings read_both(fixture *f, const char *from_code, const char *variable) {
    tn_settings settings;
    if (!tn_settings_read(&settings, from_code, (char *[]){(char *)variable, NULL}, &host,
                          &f->error))
        fail_msg("%s", f->error.message);
    return settings;
}

static tn_settings read_one(fixture *f, const char *name, const char *value) {
    return read_both(f, NULL, tn_phrase_of("TENURE_%s=%s", name, value).text);
}

static const char *refusal(fixture *f, const char *from_code, const char *variable) {
    tn_settings settings;
    if (tn_settings_read(&settings, from_code, (char *[]){(char *)variable, NULL}, &host,
                         &f->error))
        fail_msg("accepted %s", from_code ? from_code : variable);
    return f->error.message;
}

TEST(defaults_follow_the_host, ONCE) {
    tn_settings settings = read_both(f, NULL, NULL);
    assert_int_equal(settings.mode, TN_MODE_GENERATIONAL);
    assert_int_equal(settings.heap_max, 800 * TN_MIB);
    assert_int_equal(settings.workers, 2);
    assert_int_equal(settings.promote_age, TN_ADAPTIVE);
    assert_true(settings.cycles && !settings.nursery && settings.growth == 0);
    assert_false(settings.verify || settings.stress || settings.stats || *settings.trace);

    assert_true(tn_settings_read(&settings, NULL, NULL, &(tn_host){4096, 1, 1, 64}, NULL));
    assert_int_equal(settings.heap_max, TN_SMALLEST_HEAP);
    assert_at_most(settings.heap_min, settings.heap_max / 2);
    assert_int_equal(settings.workers, 4);
}

TEST(every_default_may_be_typed, ONCE) {
    tn_settings defaults = read_both(f, NULL, NULL);
    for (size_t i = 0; i < tn_setting_count; i++) {
        const tn_setting *setting = &tn_setting_table[i];
        tn_settings typed = read_one(f, setting->name, setting->initial ? setting->initial : "");
        assert_memory_equal(&typed, &defaults, sizeof defaults);
    }
}

TEST(sizes_are_read_as_typed, ONCE) {
    static const char *const spellings[] = {
        "64M",    "64m",     "64MB",  "64 MiB",  "64Mi",    "67108864", "0.0625g",
        ".0625G", "65536 k", " 64M ", "\"64M\"", "'64M'\r", "6.4%",     "67108864 bytes"};
    for (size_t i = 0; i < TN_COUNT_OF(spellings); i++)
        assert_int_equal(read_one(f, "HEAP_MAX", spellings[i]).heap_max, 64 * TN_MIB);
}

TEST(other_values_are_read_as_typed, ONCE) {
    assert_int_equal(read_one(f, "MODE", "Mark-Sweep").mode, TN_MODE_MARKSWEEP);
    assert_int_equal(read_one(f, "MODE", "mark_sweep").mode, TN_MODE_MARKSWEEP);
    assert_int_equal(read_one(f, "MODE", "COPYING").mode, TN_MODE_SEMISPACE);
    assert_int_equal(read_one(f, "MODE", "ref count").mode, TN_MODE_REFCOUNT);
    assert_int_equal(read_one(f, "FIT", "best-fit").fit, TN_FIT_BEST);
    assert_int_equal(read_one(f, "FIT", "Fibonacci").fit, TN_FIT_FIBONACCI);
    assert_int_equal(read_one(f, "MODE", "one-pass").mode, TN_MODE_ONEPASS);
    assert_int_equal(read_one(f, "FIT", "first").fit, TN_FIT_FIRST);
    assert_int_equal(read_one(f, "HUGE_PAGES", "no").huge_pages, TN_CHOICE_OFF);
    assert_int_equal(read_one(f, "HUGE_PAGES", "1").huge_pages, TN_CHOICE_ON);
    assert_int_equal(read_one(f, "PAUSE_TARGET", "2ms").pause_target_ns, 2000000);
    assert_int_equal(read_one(f, "PAUSE_TARGET", "500 us").pause_target_ns, 500000);
    assert_int_equal(read_one(f, "PAUSE_TARGET", "30\xc2\xb5s").pause_target_ns, 30000);
    assert_int_equal(read_one(f, "PAUSE_TARGET", "0").pause_target_ns, 0);
    assert_int_equal(read_one(f, "PROMOTE_AGE", "0").promote_age, 0);
    assert_int_equal(read_one(f, "WORKERS", "0").workers, 0);
    assert_int_equal(read_one(f, "STRESS", "yes").stress, 1);
    assert_int_equal(read_one(f, "STRESS", "1000").stress, 1000);
    assert_true(read_one(f, "GROWTH", "1.5x").growth == 1.5);
    assert_true(read_one(f, "GROWTH", "1.0").growth == 1);
    assert_true(read_one(f, "VERIFY", "True\r").verify);
    assert_false(read_one(f, "CYCLES", "OFF").cycles);
    assert_string_equal(read_one(f, "TRACE", "\"my trace=%p.json\"\r").trace, "my trace=%p.json");
    assert_string_equal(read_one(f, "TRACE", "off").trace, "");
}

TEST(a_refusal_names_the_variable_the_value_and_what_is_accepted, ONCE) {
    static const char *const cases[][3] = {
        {"TENURE_HEAP_MAX=1,500M", "ambiguous", "64M"},
        {"TENURE_HEAP_MAX=64Q", "not understood", "64M"},
        {"TENURE_HEAP_MAX=1 500M", "not understood", "64M"},
        {"TENURE_HEAP_MAX=1.5.0G", "not understood", "64M"},
        {"TENURE_HEAP_MAX=-64M", "out of range", "2M"},
        {"TENURE_HEAP_MAX=0", "out of range", "2M"},
        {"TENURE_HEAP_MAX=101%", "out of range", "2M"},
        {"TENURE_HEAP_MAX=18446744073776660480", "range", "16T"},
        {"TENURE_NURSERY=1", "out of range", "4K"},
        {"TENURE_PAUSE_TARGET=2", "needs a unit", "2ms"},
        {"TENURE_GROWTH=0.9", "out of range", "1.5"},
        {"TENURE_GROWTH=nan", "not understood", "auto"},
        {"TENURE_WORKERS=1.5", "whole number", "0 to 64"},
        {"TENURE_PROMOTE_AGE=8", "out of range", "0 to 7"},
        {"TENURE_STRESS=-1", "out of range", "off"},
        {"TENURE_MODE=g1", "not understood", "refcount or onepass"},
        {"TENURE_VERIFY=2", "not understood", "on or off"},
        {"TENURE_TRACE=1", "not a file name", "%p"}};
    for (size_t i = 0; i < TN_COUNT_OF(cases); i++) {
        const char *message = refusal(f, NULL, cases[i][0]);
        for (size_t part = 0; part < 3; part++) assert_contains(message, cases[i][part]);
    }
    char path[TN_PATH_SIZE + 16] = "trace=";
    memset(path + 6, 'x', TN_PATH_SIZE);
    assert_contains(refusal(f, path, NULL), "too long");
}

TEST(conflicts_are_refused_with_the_reason, ONCE) {
    assert_contains(refusal(f, "heap_max=64M", "TENURE_HEAP_MIN=65M"),
                    "TENURE_HEAP_MIN=65M is above the heap's cap of 64M (TENURE_HEAP_MAX=64M)");
    assert_contains(refusal(f, NULL, "TENURE_NURSERY=8G"),
                    "TENURE_NURSERY=8G is above half the heap's cap of 800M");
    assert_contains(refusal(f, "trace=out; snapshot=out", NULL), "a file of its own");
    assert_contains(refusal(f, "trace=out; profile=out", NULL), "TRACE and TENURE_PROFILE both");
    assert_int_equal(read_both(f, "heap_max=64M; heap_min=64M; nursery=32M", NULL).nursery,
                     32 * TN_MIB);
}

TEST(the_environment_overrides_code_unless_it_is_empty, ONCE) {
    const char *code = " Tenure_Nursery = 1M ;; heap-max=64M;";
    assert_int_equal(read_both(f, code, "TENURE_NURSERY=2M").nursery, 2 * TN_MIB);
    assert_int_equal(read_both(f, code, "TENURE_NURSERY=auto").nursery, 0);
    assert_int_equal(read_both(f, code, "TENURE_NURSERY=\"\"\r").nursery, TN_MIB);
    assert_int_equal(read_both(f, code, "NURSERY=2M").nursery, TN_MIB);
    assert_int_equal(read_both(f, code, NULL).heap_max, 64 * TN_MIB);
}

TEST(mistakes_in_code_are_errors, ONCE) {
    assert_contains(refusal(f, "max_heap=64M", NULL), "the nearest is HEAP_MAX");
    assert_contains(refusal(f, "verify", NULL), "is not name=value");
    assert_contains(refusal(f, "mode=fast", "TENURE_MODE=refcount"), "in tn_options.settings");
}

static void read_twice(void *environment) {
    tn_settings settings;
    for (int i = 0; i < 2; i++)
        REQUIRE(tn_settings_read(&settings, NULL, environment, &host, NULL));
}

TEST(an_unknown_variable_draws_one_warning, ONCE) {
    child_result child = run_in_child(read_twice, (char *[]){"TENURE_NURSURY=1M", NULL});
    assert_true(child.succeeded);
    assert_string_equal(child.output, "tenure: ignoring TENURE_NURSURY, which is not a setting; "
                                      "the nearest is TENURE_NURSERY\n");
}

TEST(help_lists_every_setting, ONCE) {
    child_result child = run_in_child(read_twice, (char *[]){"TENURE_HELP=1", NULL});
    assert_true(child.succeeded);
    for (size_t i = 0; i < tn_setting_count; i++)
        assert_contains(child.output, tn_phrase_of("\nTENURE_%s (", tn_setting_table[i].name).text);
}
