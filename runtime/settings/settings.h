/* The settings of one heap, read from its options and the environment. */
#ifndef TN_SETTINGS_H
#define TN_SETTINGS_H

#include "runtime/os/host.h"

typedef enum tn_mode {
    TN_MODE_GENERATIONAL,
    TN_MODE_MARKSWEEP,
    TN_MODE_SEMISPACE,
    TN_MODE_REFCOUNT,
    TN_MODE_ONEPASS
} tn_mode;
typedef enum tn_fit {
    TN_FIT_SEGREGATED,
    TN_FIT_FIRST,
    TN_FIT_BEST,
    TN_FIT_BUDDY,
    TN_FIT_FIBONACCI
} tn_fit;
typedef enum tn_choice { TN_CHOICE_AUTO, TN_CHOICE_ON, TN_CHOICE_OFF } tn_choice;

#define TN_ADAPTIVE (-1)
#define TN_SMALLEST_HEAP (2 * TN_MIB)
#define TN_LARGEST_HEAP ((size_t)16 << 40)
#define TN_SMALLEST_NURSERY (4 * TN_KIB)
#define TN_OLDEST_AGE 7
#define TN_MOST_WORKERS 64
#define TN_PATH_SIZE 1024

typedef struct tn_settings {
    tn_mode mode;
    size_t heap_max; /* by default 80% of the host's memory limit */
    size_t heap_min; /* the size below which no major collection is needed */
    size_t nursery;  /* 0: adaptive; otherwise at most half of heap_max */
    int promote_age; /* minor collections that an object stays young through, or TN_ADAPTIVE */
    double growth;   /* heap size over live data, from 1.0; 0: adaptive */
    uint64_t pause_target_ns; /* 0: none */
    int workers;              /* by default one less than the cores, and at most 4 */
    tn_choice huge_pages;
    tn_fit fit;
    bool cycles;
    bool stats;
    bool log;
    bool verify;
    bool help;
    uint64_t stress;             /* 0: off */
    char trace[TN_PATH_SIZE];    /* empty: off */
    char snapshot[TN_PATH_SIZE]; /* empty: off */
    char profile[TN_PATH_SIZE];  /* empty: off */
    size_t profile_interval;     /* 0: adaptive */
} tn_settings;

/* Applies the defaults, then `from_code` (see tn_options), then `environment`, a NULL-terminated
 * array of NAME=value. Either may be NULL. Warnings and TENURE_HELP go to stderr. */
bool tn_settings_read(tn_settings *settings, const char *from_code, char *const *environment,
                      const tn_host *host, tn_error *error);

/* The process's environment, or NULL if the process is setuid or otherwise privileged. */
char *const *tn_trusted_environment(void);

#endif
