#include "core/tracer.h"

#include <sys/mman.h>

#include "log/log.h"
#include "record/trace.h"

struct tracer cwrap_tracer = {.verbosity = 1};

typedef void hook(void);
extern HIDDEN hook cwrap_hook_enter, cwrap_hook_exit, cwrap_hook_control, cwrap_hook_nothing;
extern HIDDEN hook cwrap_hook_enter_timed, cwrap_hook_exit_timed, cwrap_hook_enter_untimed, cwrap_hook_exit_untimed;

static bool can_use_recording_hooks(void) {
    const struct tracer *tracer = &cwrap_tracer;
    return tracer->output == TO_TRACE && tracer->shows_all && cwrap_is_permanent && cwrap_tls_offset && !tracer->cor_id_address &&
           (cwrap_trace.uses_tsc || !cwrap_trace.timed);
}

void cwrap_install_hooks(void) {
    hook *enter = cwrap_hook_enter, *exit = cwrap_hook_exit, *control = cwrap_hook_control;
    if (cwrap_tracer.needs_no_stack) {
        exit = control = cwrap_hook_nothing;
    } else if (can_use_recording_hooks()) {
        enter = cwrap_trace.timed ? cwrap_hook_enter_timed : cwrap_hook_enter_untimed;
        exit = cwrap_trace.timed ? cwrap_hook_exit_timed : cwrap_hook_exit_untimed;
    }
    EACH_MODULE(module) {
        if (!module->note) continue;
        hook **hooks = follow_offset(&module->note->hooks);
        PUBLISH(hooks[HOOK_ENTER], enter);
        PUBLISH(hooks[HOOK_EXIT], exit);
        PUBLISH(hooks[HOOK_CONTROL], control);
    }
}

static void classify(struct function *function) {
    uint8_t traits = cwrap_tracer.output == TO_LOG ? cwrap_level_traits(function) : cwrap_filter_traits(function);
    PUBLISH(function->traits, traits | (function->traits & CAPTURED) | (cwrap_breaks_in(function) ? BREAK : 0));
}

static bool is_needed(const struct function *function) {
    const struct tracer *tracer = &cwrap_tracer;
    if (!tracer->running) return false;
    if (function->traits & (UNDER | PRUNE | BREAK) || (function->traits & FROM && tracer->waiting)) return true;
    if ((tracer->waiting && tracer->output != TO_LOG) || (tracer->needs_under && !tracer->was_under)) return false;
    return function->traits & SHOWN && (!function->is_past_limit || tracer->counts_past_limit);
}

static void mark_slots(const struct function *function) {
    bool general = !function->wanted || function->traits & CAPTURED || function->id >> CALL_FUNCTION_BITS;
    uint16_t flags = function->on ? SLOT_LOGGED | (general ? SLOT_GENERAL : 0) : 0;
    for (struct copy *copy = function->copies; copy; copy = copy->next) PUBLISH(copy->slot->flags, flags);
}

/* A function is wanted only once all its sites are on, and they stay on while it has shown calls open.
   A hook adds to `open` before it reads `wanted`, and this does the reverse, so one of the two sees the other. */
void cwrap_reconsider(struct function *function) {
    if (is_needed(function)) {
        if (!function->wanted) PUBLISH(function->wanted, cwrap_switch_function(function, true));
    } else if (function->on) {
        STORE(function->wanted, false);
        if (!LOAD(function->open) || !cwrap_tracer.running) cwrap_switch_function(function, false);
    }
    mark_slots(function);
}

void cwrap_reconsider_all(void) {
    EACH_FUNCTION(function) {
        classify(function);
        cwrap_reconsider(function);
    }
    cwrap_switching_done();
}

static void exchange_settings(struct module *module) {
    const struct cwrap_module *own = module_of(module->note);
    *own->verbosity = cwrap_tracer.verbosity;
    *own->on_valgrind = cwrap_settings.on_valgrind;
    cwrap_tracer.counts_past_limit |= is_defined(own->counting, own->elf) && cwrap_tracer.output == TO_LOG;
    if (!cwrap_tracer.cor_id_address && is_defined(own->cor_id_address, own->elf)) cwrap_tracer.cor_id_address = own->cor_id_address;
}

void cwrap_activate(struct module *module) {
    exchange_settings(module);
    if (cwrap_tracer.output != TO_LOG) cwrap_trace_announce(module);
    cwrap_install_hooks();
    cwrap_next_generation();
    cwrap_switch_standing_sites(module, cwrap_tracer.running);
    for (struct copy *copy = module->copies; copy < module->copies + module->copy_count; copy++) {
        if (!copy->module) continue;
        struct function *function = function_of(copy->function);
        if (function->on) cwrap_switch_function(function, true);
        if (function->id >= module->first_function) cwrap_apply_past_clauses(function);
        classify(function);
        cwrap_reconsider(function);
    }
    cwrap_switching_done();
}

void cwrap_deactivate(struct module *module) {
    cwrap_forget_module(module);
    cwrap_tracer.cor_id_address = NULL;
    EACH_MODULE(other)
        if (other->note && cwrap_tracer.running) exchange_settings(other);
    cwrap_next_generation();
}

static void choose_rules(enum output output) {
    const struct settings *settings = &cwrap_settings;
    struct tracer *tracer = &cwrap_tracer;
    cwrap_break_read_setting();
    tracer->output = output;
    tracer->limit = output == TO_LOG ? MIN(settings->log_limit, NO_LIMIT) : settings->limit ? MIN(settings->limit, NO_LIMIT) : NO_LIMIT;
    tracer->depth_limit = settings->depth ? MIN(settings->depth, DEEPEST) : DEEPEST;
    tracer->explicit_numbers = settings->prune || settings->depth || tracer->break_number;
    tracer->counts_open = output == TO_LOG || settings->limit || settings->from;
    tracer->numbers = output == TO_LOG || settings->limit || tracer->explicit_numbers;
    tracer->counts_past_limit = settings->stats;
    tracer->needs_under = settings->under;
    tracer->was_under = false;
    tracer->waiting = settings->from;
    tracer->has_trigger = settings->under || settings->from;
    tracer->shows_all = !tracer->numbers && !tracer->has_trigger;
    tracer->needs_no_stack = output == TO_COUNTS && tracer->shows_all;
}

bool cwrap_start(enum output output) {
    choose_rules(output);
    EACH_FUNCTION(function) {
        function->calls = function->calls_before_limit = function->open = function->traits = 0;
        function->is_past_limit = function->wanted = false;
    }
    cwrap_tracer.run++;
    STORE(cwrap_tracer.running, true);
    EACH_MODULE(module) {
        if (module->note) exchange_settings(module);
        if (output != TO_LOG) cwrap_trace_announce(module);
    }
    cwrap_install_hooks();
    cwrap_next_generation();
    EACH_MODULE(module)
        if (module->note) cwrap_switch_standing_sites(module, cwrap_tracer.running);
    cwrap_reconsider_all();
    return cwrap_can_switch();
}

void cwrap_stop(void) {
    if (!EXCHANGE(cwrap_tracer.running, false)) return;
    cwrap_tracer.run++;
    cwrap_next_generation();
    EACH_MODULE(module)
        if (module->note) cwrap_switch_standing_sites(module, false);
    cwrap_reconsider_all();
    if (cwrap_tracer.output == TO_LOG) cwrap_log_close();
    else cwrap_trace_close();
}

void cwrap_give_up(void) {
    cwrap_tracer.failed = true;
    cwrap_stop();
}

void cwrap_fire_trigger(const struct function *function) {
    struct tracer *tracer = &cwrap_tracer;
    bool starts = tracer->waiting && function->traits & FROM, goes_under = !tracer->was_under && function->traits & UNDER;
    if (!starts && !goes_under) return;
    if (starts) {
        EACH_FUNCTION(other) {
            other->calls_before_limit = other->calls;
            other->is_past_limit = false;
        }
        tracer->quiet_spells++;
        STORE(tracer->waiting, false);
        cwrap_next_generation();
    }
    tracer->was_under |= goes_under;
    cwrap_reconsider_all();
    /* Last, so that other threads that enter a trigger wait until the sites are on. */
    STORE(tracer->has_trigger, tracer->waiting || (tracer->needs_under && !tracer->was_under));
}

void cwrap_wait_for(const char *name) {
    const char *before = cwrap_settings.quiet_until;
    cwrap_settings.quiet_until = cwrap_copy_string(name, string_size(name));
    if (before) cwrap_release((char *)before, string_size(before) + 1);
    cwrap_tracer.waiting = cwrap_tracer.has_trigger = true;
    cwrap_reconsider_all();
}

void cwrap_next_generation(void) {
    static uint32_t last; /* outlives a fork, so that no thread's old number comes round again */
    if (++last == CLOSED) last = 1;
    STORE(cwrap_live.generation, last);
}

/* membarrier's commands, which kernel headers before 5.10 lack. */
enum { RESTART_SEQUENCES = 1 << 7, REGISTER_TO_RESTART_SEQUENCES = 1 << 8 };

bool cwrap_can_halt_fast_paths(void) { return SYSCALL(membarrier, REGISTER_TO_RESTART_SEQUENCES) == 0; }

bool cwrap_halt_fast_paths(void) {
    cwrap_next_generation();
    return cwrap_can_halt_fast_paths() && SYSCALL(membarrier, RESTART_SEQUENCES) == 0;
}

void cwrap_notice_fork(void) {
    static bool was_live;
    if (likely(LOAD(cwrap_live.generation))) return;
    cwrap_lock();
    if (!cwrap_live.generation) {
        if (was_live) {
            cwrap_tracer.forks++;
            cwrap_memory_after_fork();
            if (cwrap_tracer.running && cwrap_tracer.output == TO_LOG) cwrap_log_after_fork();
            else if (cwrap_tracer.running) cwrap_trace_after_fork();
        }
        was_live = true;
        cwrap_live.process = SYSCALL(getpid);
        SYSCALL(madvise, &cwrap_live, sizeof cwrap_live, MADV_WIPEONFORK);
        cwrap_next_generation();
    }
    cwrap_unlock();
}

uint64_t cwrap_begin_critical_section(void) {
    uint64_t mask = cwrap_block_signals();
    cwrap_notice_fork();
    cwrap_lock();
    return mask;
}

void cwrap_end_critical_section(uint64_t mask) {
    cwrap_unlock();
    cwrap_restore_signals(mask);
}
