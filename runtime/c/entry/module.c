/* What each module runs, also with tracing off: its start, its end, and the choice of an active runtime.
   With tracing off, nothing here makes a system call, or calls a function that the program could have replaced. */
#include <unistd.h>

#include "base/elf_note.h"
#include "base/symbols.h"
#include "core/settings.h"
#include "core/stack.h"
#include "entry/lifetime.h"
#include "sites/functions.h"

extern HIDDEN __attribute__((weak)) int *cwrap_cor_id_address(void);
extern HIDDEN __attribute__((weak)) const char cwrap_default_COUNTING[];

PUBLIC int cwrap_log_verbosity = 1, cwrap_log_output_on_valgrind;
bool cwrap_is_permanent;

struct cwrap_module cwrap_module = {
    .size = sizeof cwrap_module,
    .elf = &__ehdr_start,
    .verbosity = &cwrap_log_verbosity,
    .on_valgrind = &cwrap_log_output_on_valgrind,
    .cor_id_address = cwrap_cor_id_address,
    .counting = cwrap_default_COUNTING,
};

static const struct note *note_in(const struct dl_phdr_info *info) {
    size_t size;
    return cwrap_find_note(info->dlpi_phdr, info->dlpi_phnum, info->dlpi_addr, NOTE_OWNER, NOTE_TYPE, &size);
}

static int find_active(struct dl_phdr_info *info, UNUSED size_t size, void *found) {
    const struct note *note = note_in(info);
    if (!note || note->version != LAYOUT_VERSION) return 0;
    *(const struct services **)found = LOAD(module_of(note)->services);
    return *(const struct services **)found != NULL;
}

/* An instrumented executable is part of any tracing, and is the one module that every namespace of dlmopen can find. */
static const struct services *active_services(void) {
    struct dl_phdr_info executable = cwrap_executable();
    const struct note *note = note_in(&executable);
    if (note && note->version == LAYOUT_VERSION && LOAD(module_of(note)->started)) return LOAD(module_of(note)->services);
    const struct services *found = NULL;
    cwrap_each_loaded(find_active, &found);
    return found;
}

/* Before the first constructor every module is relocated. Later, one may be halfway through dlopen. */
static int adopt(struct dl_phdr_info *info, UNUSED size_t size, void *all_relocated) {
    const struct note *note = note_in(info);
    if (note && note->version != LAYOUT_VERSION) WARN(info->dlpi_name, " was built by a newer cwrap, and is not in this trace");
    else if (note && (all_relocated || module_of(note)->started || note == &cwrap_note)) cwrap_adopt(note);
    return 0;
}

/* Runs as a callback because the loader's lock is the only one that all copies of the runtime share. */
static int elect(UNUSED struct dl_phdr_info *info, UNUSED size_t size, void *all_relocated) {
    const struct services *active = active_services();
    if (active) {
        STORE(cwrap_module.services, active);
        return 1;
    }
    struct dl_phdr_info executable = cwrap_executable();
    const struct note *note = note_in(&executable);
    if (note && note->version == LAYOUT_VERSION) adopt(&executable, sizeof executable, all_relocated);
    cwrap_each_loaded(adopt, all_relocated);
    return 1;
}

static void hold_election(bool all_relocated) {
    uint64_t mask = cwrap_block_signals();
    cwrap_each_loaded(elect, all_relocated ? &cwrap_module : NULL);
    cwrap_restore_signals(mask);
}

const struct services *cwrap_elect(void) {
    if (!LOAD(cwrap_module.services)) hold_election(false);
    return cwrap_module.services;
}

static void start_module(char **environment, bool before_constructors) {
    if (cwrap_module.started) return;
    learn_processor();
    cwrap_first_stack = cwrap_auxiliary_value(AT_RANDOM);
    STORE(cwrap_module.started, true);
    bool has_active_runtime = cwrap_module.services || (!before_constructors && active_services());
    if (has_active_runtime) return;
    if (!cwrap_settings_ask_for_tracing(environment)) return;
    cwrap_registry.joins_copies = cwrap_settings_ask_for_recording(environment);
    hold_election(before_constructors);
    if (before_constructors) cwrap_note_main_environment(environment);
    if (cwrap_module.services == &cwrap_services) cwrap_start_from_environment(environment);
}

void cwrap_start_executable(char **environment, void **thread_state) {
    cwrap_tls_offset = (char *)thread_state - thread_pointer();
    cwrap_is_permanent = true;
    start_module(environment, true);
}

static void construct(void) {
    start_module(__environ, false);
    const struct services *active = active_services();
    if (active) active->join(&cwrap_note);
}

static void destruct(void) {
    if (cwrap_module.services) cwrap_module.services->leave(&cwrap_note);
    STORE(cwrap_module.started, false);
}

/* Priority 0 is before, and after, any that a program can ask for. */
__attribute__((used, section(".init_array.00000"))) static void (*constructor)(void) = construct;
__attribute__((used, section(".fini_array.00000"))) static void (*destructor)(void) = destruct;
