#include "entry/tracing.h"

#include "entry/lifetime.h"
#include "entry/recording_hooks.h"
#include "log/log.h"
#include "record/trace.h"

enum output_kind cwrap_output_kind;

PUBLIC struct hook_rules cwrap_hook_rules;

typedef void hook(void);
extern HIDDEN hook cwrap_hook_enter, cwrap_hook_exit, cwrap_hook_members, cwrap_hook_control, cwrap_hook_nothing;
extern HIDDEN hook cwrap_hook_enter_timed, cwrap_hook_exit_timed, cwrap_hook_members_timed;
extern HIDDEN hook cwrap_hook_enter_untimed, cwrap_hook_exit_untimed, cwrap_hook_members_untimed;
extern HIDDEN hook cwrap_hook_enter_filtered, cwrap_hook_exit_filtered, cwrap_hook_members_filtered;

struct hooks {
    hook *enter, *exit, *members;
};

static bool can_use_recording_hooks(void) {
    const struct tracer *tracer = &cwrap_tracer;
    bool is_simple = cwrap_output_kind == TO_TRACE && !tracer->numbers && !tracer->counts_open && !tracer->cor_id_address;
    bool can_read_clock = cwrap_trace.uses_counter || !cwrap_trace.timed;
    return HAS_RECORDING_HOOKS && is_simple && can_read_clock && cwrap_is_permanent;
}

static struct hooks choose_hooks(void) {
    hook *members = HAS_SHARED_SITES ? cwrap_hook_members : NULL;
    if (cwrap_tracer.needs_no_stack) return (struct hooks){cwrap_hook_enter, cwrap_hook_nothing, members};
    if (!HAS_RECORDING_HOOKS || !can_use_recording_hooks()) return (struct hooks){cwrap_hook_enter, cwrap_hook_exit, members};
    if (!cwrap_tracer.shows_all)
        return (struct hooks){cwrap_hook_enter_filtered, cwrap_hook_exit_filtered, cwrap_hook_members_filtered};
    if (cwrap_trace.timed) return (struct hooks){cwrap_hook_enter_timed, cwrap_hook_exit_timed, cwrap_hook_members_timed};
    return (struct hooks){cwrap_hook_enter_untimed, cwrap_hook_exit_untimed, cwrap_hook_members_untimed};
}

void cwrap_install_hooks(void) {
    struct hooks chosen = choose_hooks();
    /* Field by field: an initialiser may clear the whole first, while other threads read it. */
    struct hook_rules *rules = &cwrap_hook_rules;
    rules->pages = cwrap_registry.pages;
    rules->is_alone = &__libc_single_threaded ? &__libc_single_threaded : "";
    rules->function_size = sizeof(struct function);
    rules->depth_limit = cwrap_tracer.depth_limit;
    rules->needs_under = cwrap_tracer.needs_under;
    rules->timed = cwrap_trace.timed;
    rules->shows_all = cwrap_tracer.shows_all;
    rules->apply = can_use_recording_hooks();
    EACH_MODULE(module) {
        if (!module->note) continue;
        hook **hooks = follow_offset(&module->note->hooks);
        PUBLISH(hooks[HOOK_ENTER], chosen.enter);
        PUBLISH(hooks[HOOK_EXIT], chosen.exit);
        PUBLISH(hooks[HOOK_MEMBERS], chosen.members);
        PUBLISH(hooks[HOOK_CONTROL], cwrap_hook_control);
    }
}

void cwrap_withdraw_from(const struct note *note) {
    STORE(module_of(note)->services, NULL);
    /* The next runtime may be of a release that does not know this hook, and so would leave it in place. */
    STORE(((hook **)follow_offset(&note->hooks))[HOOK_MEMBERS], NULL);
}

static void exchange_settings(struct module *module) {
    const struct cwrap_module *own = module_of(module->note);
    *own->verbosity = cwrap_tracer.verbosity;
    *own->on_valgrind = cwrap_settings.on_valgrind;
    cwrap_tracer.counts_past_limit |= is_defined(own->counting, own->elf) && cwrap_output_kind == TO_LOG;
    if (!cwrap_tracer.cor_id_address && is_defined(own->cor_id_address, own->elf))
        cwrap_tracer.cor_id_address = own->cor_id_address;
}

void cwrap_activate(struct module *module) {
    exchange_settings(module);
    struct module *library = cwrap_settings.libcalls ? cwrap_register_library_calls(module) : NULL;
    if (cwrap_output_kind != TO_LOG) cwrap_trace_announce(module);
    if (library) cwrap_trace_announce(library);
    cwrap_install_hooks();
    cwrap_next_generation();
    cwrap_switch_standing_sites(module, cwrap_tracer.running);
    for (struct copy *copy = module->copies; copy < module->copies + module->copy_count; copy++) {
        if (!copy->module) continue;
        struct function *function = function_of(copy->function);
        if (function->on) cwrap_switch_copy(copy, true);
        if (function->id >= module->first_function) cwrap_apply_past_clauses(function);
        cwrap_classify(function);
        cwrap_reconsider(function);
    }
    cwrap_switching_done();
}

void cwrap_deactivate(struct module *module) {
    cwrap_forget_module(module);
    cwrap_tracer.cor_id_address = NULL;
    if (!cwrap_tracer.running) return; /* a fork may be yet to be noticed, which a new generation would hide */
    EACH_MODULE(other)
        if (other->note) exchange_settings(other);
    cwrap_next_generation();
}

/* A reader can count only if no event is dropped on purpose, and a follower of an earlier release does not know how. */
static bool can_tell_skipped(void) {
    bool has_earlier_follower = (LOAD(cwrap_trace.header->flags) & (TRACE_OPEN | TRACE_READS_SKIPPED)) == TRACE_OPEN;
    return !cwrap_settings.last && !cwrap_tracer.measures && !has_earlier_follower;
}

static void choose_rules(enum output_kind kind) {
    const struct settings *settings = &cwrap_settings;
    struct tracer *tracer = &cwrap_tracer;
    cwrap_break_read_setting();
    cwrap_output_kind = kind;
    tracer->output = kind == TO_LOG ? &cwrap_log_output : kind == TO_TRACE ? &cwrap_trace_output : &cwrap_counts_output;
    tracer->marks_exceptions = kind == TO_TRACE;
    tracer->only_counts = kind == TO_COUNTS;
    tracer->locks_slow_path = kind == TO_LOG && log_needs_lock();
    tracer->tracks_while_waiting = kind == TO_LOG;
    uint64_t recording_limit = settings->limit ? settings->limit : NO_LIMIT;
    tracer->limit = MIN(kind == TO_LOG ? settings->log_limit : recording_limit, NO_LIMIT);
    tracer->depth_limit = settings->depth && settings->depth <= DEEPEST ? settings->depth : UINT32_MAX;
    tracer->measures = kind == TO_TRACE && cwrap_trace.timed && (settings->min_time || settings->when_slow);
    bool skips_calls = settings->prune || settings->depth, needs_numbers = tracer->break_number || settings->paused;
    tracer->counts_skipped = skips_calls && kind == TO_TRACE && !needs_numbers && !settings->limit && can_tell_skipped();
    tracer->explicit_numbers = needs_numbers || (skips_calls && !tracer->counts_skipped);
    tracer->is_paused = settings->paused;
    tracer->counts_open = kind == TO_LOG || settings->limit || settings->from;
    tracer->numbers = kind == TO_LOG || settings->limit || tracer->explicit_numbers;
    tracer->counts_past_limit = settings->stats;
    tracer->needs_under = settings->under;
    tracer->was_under = tracer->has_intruder = false;
    tracer->waiting = settings->from;
    tracer->has_trigger = settings->under || settings->from;
    tracer->shows_all = !tracer->numbers && !skips_calls && !tracer->has_trigger;
    tracer->needs_no_stack = kind == TO_COUNTS && tracer->shows_all;
}

static void forget_last_run(void) {
    EACH_FUNCTION(function) {
        function->skipped = 0;
        function->calls = function->calls_before_limit = function->quiet_calls = function->open = function->traits = 0;
        function->is_past_limit = function->wanted = false;
    }
}

bool cwrap_start(enum output_kind kind) {
    choose_rules(kind);
    EACH_MODULE(module)
        if (cwrap_settings.libcalls) cwrap_register_library_calls(module);
    cwrap_find_clock();
    if (cwrap_tracer.run) forget_last_run();
    cwrap_tracer.run++;
    STORE(cwrap_tracer.running, true);
    EACH_MODULE(module) {
        if (module->note) exchange_settings(module);
        if (kind != TO_LOG) cwrap_trace_announce(module);
    }
    cwrap_install_hooks();
    cwrap_next_generation();
    EACH_MODULE(module)
        if (module->note) cwrap_switch_standing_sites(module, cwrap_tracer.running);
    cwrap_reconsider_all();
    return cwrap_can_switch();
}
