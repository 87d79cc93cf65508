/* The environment variables, and the defaults that -DCWRAP_LOG_NAME=... sets. */
#ifndef CWRAP_SETTINGS_H
#define CWRAP_SETTINGS_H

#include "base/text.h"

/* Strings are null when unset or empty. */
struct settings {
    const char *verbosity_set, *quiet_until, *log_file, *log_open;
    uint64_t stats, show, curt, num, cor_id, log_limit, thread_id, stack_ptr, timestamp, unwind, on_valgrind;

    const char *record, *record_open, *record_inherited, *clock;
    uint64_t no_time, count, last, paused;
    uint64_t min_time; /* in ns */
    const char *when_slow;
    const char *only, *hide, *under, *prune, *from, *file, *libcalls;
    uint64_t depth, limit;

    const char *break_at;
    bool ignores_seccomp;
};
extern HIDDEN struct settings cwrap_settings;

/* Whether the program has inherited a seccomp filter that stopped the tracing of its parent. */
bool cwrap_is_confined(char **environment);
/* Makes that true for the programs that this one starts. */
void cwrap_export_confinement(void);
/* Takes the environment that an executable begins with, which main will get. */
void cwrap_note_main_environment(char **environment);
bool cwrap_settings_ask_for_tracing(char **environment);
bool cwrap_settings_ask_for_recording(char **environment);
/* A program that starts the log itself, later, does not start a recording or a break. */
void cwrap_settings_read(char **environment, bool is_at_start);
void cwrap_settings_read_for_recording(char **environment);

/* Sets a variable for the programs that this one starts, as soon as libc has an environment. */
void cwrap_export(const char *name, const char *value);
void cwrap_publish_exports(void);

#endif
