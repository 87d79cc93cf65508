#include "core/settings.h"

#include <unistd.h>

#include "base/symbols.h"

#define DEFAULT(name) cwrap_default_##name
#define DECLARE_DEFAULT(name) extern HIDDEN __attribute__((weak)) const char DEFAULT(name)[]
DECLARE_DEFAULT(VERBOSITY_SET);
DECLARE_DEFAULT(QUIET_UNTIL);
DECLARE_DEFAULT(FILE);
DECLARE_DEFAULT(STATS);
DECLARE_DEFAULT(SHOW);
DECLARE_DEFAULT(CURT);
DECLARE_DEFAULT(NUM);
DECLARE_DEFAULT(COR_ID);
DECLARE_DEFAULT(LIMIT);
DECLARE_DEFAULT(THREAD_ID);
DECLARE_DEFAULT(STACK_PTR);
DECLARE_DEFAULT(TIMESTAMP);
DECLARE_DEFAULT(UNWIND);
DECLARE_DEFAULT(ON_VALGRIND);

struct settings cwrap_settings;

static const char *variable(char **environment, const char *name) {
    for (; environment && *environment; environment++) {
        const char *rest = after_prefix(*environment, name);
        if (rest && *rest == '=') return rest + 1;
    }
    return NULL;
}

/* A set-uid program must not write files, or show its insides, at its caller's word. */
static char **trusted(char **environment) { return cwrap_auxiliary_value(AT_SECURE) ? NULL : environment; }

static const char *lookup(char **environment, const char *name, const char *built_in) {
    const char *value = variable(environment, name);
    if (!value && is_defined(built_in, &__ehdr_start)) value = built_in;
    return value && *value ? value : NULL;
}

/* The value is copied, since programs overwrite their environment to change their title. */
static const char *string(char **environment, const char *name, const char *built_in) {
    const char *value = lookup(environment, name, built_in);
    return value ? cwrap_copy_string(value, string_size(value)) : NULL;
}

static uint64_t number(char **environment, const char *name, const char *built_in, uint64_t usual) {
    char room[NUMBER_ROOM];
    const char *value = lookup(environment, name, built_in);
    if (value && !cwrap_parse_number(span_of(value), &usual))
        WARN(name, ": '", value, "' is not a whole number; using ", cwrap_decimal(room, usual));
    return usual;
}

static bool take_last_letter(struct span *text, char letter) {
    bool is_there = span_size(*text) && lower_case(text->end[-1]) == letter;
    if (is_there) text->end--;
    return is_there;
}

/* Takes a unit such as B, k, MB or GiB off the end, and returns its bytes. */
static uint64_t take_unit(struct span *text) {
    static const char prefixes[] = "kmgt";
    take_last_letter(text, 'b');
    struct span rest = *text;
    take_last_letter(&rest, 'i');
    for (int i = 0; prefixes[i]; i++) {
        if (!take_last_letter(&rest, prefixes[i])) continue;
        *text = rest;
        return 1ull << 10 * (i + 1);
    }
    return 1;
}

static bool is_all_digits(struct span text) {
    while (span_size(text) && *text.start >= '0' && *text.start <= '9') text.start++;
    return !span_size(text);
}

/* A number of units, such as 64 or 1.5, rounded down. 0 is one too, and means no limit. */
static bool parse_amount(struct span text, uint64_t unit, uint64_t *amount) {
    const uint64_t largest = 1ull << 50;
    uint64_t units = 0, rest = 0;
    struct span fraction = cwrap_span_trim(text), whole = cwrap_span_cut(&fraction, '.');
    if (!is_all_digits(whole) || !is_all_digits(fraction)) return false;
    if (span_size(whole) && !cwrap_parse_number(whole, &units)) return false;
    if (units > largest / unit) return false;
    for (const char *digit = fraction.end; digit > fraction.start; digit--) rest = (rest + (digit[-1] - '0') * unit) / 10;
    *amount = units * unit + rest;
    bool is_plain_zero = !units && span_size(whole) && !span_size(fraction);
    return is_plain_zero || (*amount >= 1 && *amount <= largest);
}

/* The sizes of cwrap record's --last, such as 65536, 1.5M or 2GiB. */
static bool parse_size(struct span text, uint64_t *bytes) {
    text = cwrap_span_trim(text);
    uint64_t unit = take_unit(&text);
    return parse_amount(text, unit, bytes);
}

static uint64_t duration(char **environment, const char *name) {
    const char *value = lookup(environment, name, NULL);
    if (!value || same_string(value, "0")) return 0;
    struct span text = span_of(value);
    uint64_t nanoseconds = 0, unit = 1000000000;
    bool has_unit = take_last_letter(&text, 's');
    if (take_last_letter(&text, 'm')) unit = 1000000;
    else if (take_last_letter(&text, 'u')) unit = 1000;
    else if (take_last_letter(&text, 'n')) unit = 1;
    if (has_unit && parse_amount(text, unit, &nanoseconds)) return nanoseconds;
    WARN(name, ": '", value, "' is not a duration such as 50us or 1.5ms; keeping every call");
    return 0;
}

static uint64_t size(char **environment, const char *name) {
    const char *value = lookup(environment, name, NULL);
    uint64_t bytes = 0;
    if (!value || parse_size(span_of(value), &bytes)) return bytes;
    WARN(name, ": '", value, "' is not a size such as 65536 or 16M; keeping everything");
    return 0;
}

#define LOG(kind, name, ...) kind(environment, "CWRAP_LOG_" #name, DEFAULT(name), ##__VA_ARGS__)

static bool is_on(const char *value) { return value && !same_string(value, "0"); }

bool cwrap_is_confined(char **environment) { return is_on(lookup(environment, "CWRAP_CONFINED", NULL)); }

bool cwrap_settings_ask_for_tracing(char **environment) {
    environment = trusted(environment);
    while (environment && *environment && !after_prefix(*environment, "CWRAP_")) environment++;
    if (cwrap_is_confined(environment)) return false;
    return LOG(lookup, VERBOSITY_SET) || LOG(lookup, QUIET_UNTIL) || is_on(LOG(lookup, STATS)) || is_on(LOG(lookup, SHOW)) ||
           is_on(LOG(lookup, ON_VALGRIND)) || lookup(environment, "CWRAP_RECORD", NULL) ||
           lookup(environment, "CWRAP_BREAK", NULL);
}

bool cwrap_settings_ask_for_recording(char **environment) { return lookup(trusted(environment), "CWRAP_RECORD", NULL); }

static void read_log_settings(char **environment) {
    struct settings *settings = &cwrap_settings;
    zero_bytes(settings, sizeof *settings);
    settings->verbosity_set = LOG(string, VERBOSITY_SET);
    settings->quiet_until = LOG(string, QUIET_UNTIL);
    settings->log_file = LOG(string, FILE);
    settings->log_open = string(environment, "CWRAP_LOG_OPEN", NULL);
    settings->stats = LOG(number, STATS, 0);
    settings->show = LOG(number, SHOW, 0);
    settings->curt = LOG(number, CURT, 0);
    settings->num = LOG(number, NUM, 0);
    settings->cor_id = LOG(number, COR_ID, 1);
    settings->log_limit = LOG(number, LIMIT, 10000);
    settings->thread_id = LOG(number, THREAD_ID, 0);
    settings->stack_ptr = LOG(number, STACK_PTR, 0);
    settings->timestamp = LOG(number, TIMESTAMP, 0);
    settings->unwind = LOG(number, UNWIND, 0);
    settings->on_valgrind = LOG(number, ON_VALGRIND, 0);
}

/* clang-format off */
#define EACH_RECORDING_VARIABLE(STRING, NUMBER) \
    STRING(record, "CWRAP_RECORD") \
    STRING(record_open, "CWRAP_RECORD_OPEN") \
    STRING(record_inherited, "CWRAP_RECORD_INHERITED") \
    STRING(clock, "CWRAP_RECORD_CLOCK") \
    NUMBER(no_time, "CWRAP_RECORD_NO_TIME") \
    NUMBER(count, "CWRAP_RECORD_COUNT") \
    NUMBER(paused, "CWRAP_RECORD_PAUSED") \
    STRING(when_slow, "CWRAP_RECORD_WHEN_SLOW") \
    STRING(only, "CWRAP_ONLY") \
    STRING(hide, "CWRAP_HIDE") \
    STRING(under, "CWRAP_UNDER") \
    STRING(prune, "CWRAP_PRUNE") \
    STRING(from, "CWRAP_FROM") \
    STRING(file, "CWRAP_FILE") \
    STRING(libcalls, "CWRAP_LIBCALLS") \
    NUMBER(depth, "CWRAP_DEPTH") \
    NUMBER(limit, "CWRAP_LIMIT")
/* clang-format on */

#define STRING_FIELD(field, name) {offsetof(struct settings, field) / sizeof(uint64_t), false},
#define NUMBER_FIELD(field, name) {offsetof(struct settings, field) / sizeof(uint64_t), true},
#define VARIABLE_NAME(field, name) name "\0"

void cwrap_settings_read_for_recording(char **environment) {
    static const struct { uint8_t word : 7, is_number : 1; } fields[] = {EACH_RECORDING_VARIABLE(STRING_FIELD, NUMBER_FIELD)};
    const char *name = EACH_RECORDING_VARIABLE(VARIABLE_NAME, VARIABLE_NAME);
    struct settings *settings = &cwrap_settings;
    zero_bytes(settings, sizeof *settings);
    for (size_t i = 0; i < COUNT(fields); i++, name = next_string(name)) {
        void *field = (uint64_t *)settings + fields[i].word;
        if (fields[i].is_number) *(uint64_t *)field = number(environment, name, NULL, 0);
        else *(const char **)field = string(environment, name, NULL);
    }
    settings->last = size(environment, "CWRAP_RECORD_LAST");
    settings->min_time = duration(environment, "CWRAP_RECORD_MIN_TIME");
}

void cwrap_settings_read(char **environment, bool is_at_start) {
    environment = trusted(environment);
    if (is_at_start && lookup(environment, "CWRAP_RECORD", NULL)) cwrap_settings_read_for_recording(environment);
    else read_log_settings(environment);
    if (is_at_start) cwrap_settings.break_at = string(environment, "CWRAP_BREAK", NULL);
    cwrap_settings.ignores_seccomp = number(environment, "CWRAP_IGNORE_SECCOMP", NULL, 0);
}

static char *exports[3];
static size_t export_count;

void cwrap_export(const char *name, const char *value) {
    char *entry = export_count < COUNT(exports) ? cwrap_allocate(string_size(name) + string_size(value) + 2) : NULL;
    if (!entry) return;
    put_string(put_literal(put_string(entry, name), "="), value);
    exports[export_count++] = entry;
}

static bool same_name(const char *entry, const char *other) {
    while (*entry == *other && *entry && *entry != '=') entry++, other++;
    return *entry == '=' && *other == '=';
}

/* main's envp, and one of its entries that is of no use once tracing has stopped for good. */
static char **main_environment, *spare_entry;

void cwrap_note_main_environment(char **environment) {
    main_environment = environment;
    for (char **entry = environment; entry && *entry; entry++)
        if (after_prefix(*entry, "CWRAP_RECORD") || after_prefix(*entry, "CWRAP_LOG_")) spare_entry = *entry;
}

/* setenv would call malloc, which may be the program's own and not ready. */
void cwrap_publish_exports(void) {
    size_t count = 0;
    if (!export_count || !__environ) return;
    while (__environ[count]) count++;
    char **entries = cwrap_allocate((count + export_count + 1) * sizeof *entries);
    if (!entries) return;
    put_bytes((char *)entries, __environ, count * sizeof *entries);
    while (export_count) {
        char *entry = exports[--export_count];
        size_t place = 0;
        while (entries[place] && !same_name(entries[place], entry)) place++;
        entries[place] = entry;
    }
    if (__environ == main_environment) cwrap_note_main_environment(entries); /* main gets what environ is by then */
    STORE(__environ, entries);
}

/* A program may pass on main's envp instead of environ. That cannot grow, so the mark takes the place of another entry. */
void cwrap_export_confinement(void) {
    static char mark[] = "CWRAP_CONFINED=1";
    for (char **entry = main_environment; entry && *entry; entry++)
        if (*entry == spare_entry) STORE(*entry, mark);
    cwrap_export("CWRAP_CONFINED", "1");
    cwrap_publish_exports();
}
