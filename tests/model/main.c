/* The model test's command line. See `usage`. */
#include "runtime/os/os.h"
#include "tests/model/model.h"
#include "tests/support/harness.h"
#include <errno.h>
#include <fnmatch.h>
#include <getopt.h>
#include <inttypes.h>
#include <signal.h>
#include <unistd.h>

static const char usage[] =
    "usage: test-model [TEST-PATTERN]\n"
    "       test-model [--run SCENARIO/MODE] [--soak SECONDS] [--seed N] [--operations N]\n"
    "--run takes a shell pattern, and runs each match once with the seed. --soak goes through the\n"
    "matches again and again, with a new seed for each run. If MODEL_USES_ENVIRONMENT is set,\n"
    "TENURE_* variables apply.\n";

static void say_how_to_repeat(int signal_number) {
    if (write(STDERR_FILENO, model_repeat_line, strlen(model_repeat_line)) < 0) _exit(1);
    (void)raise(signal_number);
}

/* The sanitizers have handlers of their own for faults, and report them better. */
static void report_fatal_signals(void) {
    static const int fatal[] = {SIGABRT, SIGTERM, SIGINT, SIGSEGV, SIGBUS};
    struct sigaction action = {.sa_handler = say_how_to_repeat, .sa_flags = SA_RESETHAND};
    for (size_t i = 0; i < (SANITIZED ? 3 : TN_COUNT_OF(fatal)); i++)
        sigaction(fatal[i], &action, NULL);
}

static bool parse_number(const char *text, uint64_t *number) {
    char *end;
    errno = 0;
    *number = strtoull(text, &end, 10);
    return *text >= '0' && *text <= '9' && !*end && !errno;
}

static int run_matches(const char *pattern, uint64_t seconds, model_config config) {
    model_coverage coverage = {0};
    uint64_t start = tn_os_now_ns(), runs = 0;
    size_t pairs = model_scenario_count * MODE_COUNT;
    for (size_t i = 0; i < pairs || (seconds && runs); i++) {
        if (seconds && (tn_os_now_ns() - start) / 1000000000 >= seconds) break;
        config.scenario = &model_scenarios[i % pairs / MODE_COUNT];
        config.mode = &test_modes[i % MODE_COUNT];
        char name[64];
        (void)snprintf(name, sizeof name, "%s/%s", config.scenario->name, config.mode->name);
        if (!(config.scenario->modes & config.mode->bit) || fnmatch(pattern, name, 0)) continue;
        model_run(&config, &coverage);
        runs++;
        /* A hash, so that a scenario does not come round to the same encoding each time. */
        if (seconds) config.seed = tn_mix(config.seed + 1) >> 24;
    }
    if (!runs) return (void)fprintf(stderr, "no scenario and mode match \"%s\"\n", pattern), 2;
    printf("%" PRIu64 " runs, %" PRIu64 " operations, %" PRIu64 " checks (%" PRIu64
           " of them exact), %" PRIu64 " failed allocations, %" PRIu64 " forks\n",
           runs, coverage.operations, coverage.checks, coverage.exact_checks,
           coverage.failed_allocations, coverage.forks);
    return 0;
}

int main(int argc, char **argv) {
    report_fatal_signals();
    if (argc == 1 || argv[1][0] != '-') return run_registered_tests(argv[1]);

    enum { SOAK, SEED, OPERATIONS, RUN };
    static const struct option options[] = {{"soak", required_argument, NULL, SOAK},
                                            {"seed", required_argument, NULL, SEED},
                                            {"operations", required_argument, NULL, OPERATIONS},
                                            {"run", required_argument, NULL, RUN},
                                            {0}};
    uint64_t numbers[RUN] = {[SEED] = 1, [OPERATIONS] = MODEL_OPERATIONS};
    const char *pattern = "*";
    bool valid = true;
    for (int option; valid && (option = getopt_long(argc, argv, "", options, NULL)) != -1;) {
        if (option == RUN)
            pattern = optarg;
        else
            valid = option < RUN && parse_number(optarg, &numbers[option]);
    }
    if (!valid || optind < argc) return (void)fputs(usage, stderr), 2;
    return run_matches(pattern, numbers[SOAK],
                       (model_config){.seed = numbers[SEED], .operations = numbers[OPERATIONS]});
}
