#include "core/tracer.h"

#include <sys/mman.h>

#include "base/trace_format.h"
#include "core/output.h"

struct tracer cwrap_tracer = {.verbosity = 1};

void cwrap_classify(struct function *function) {
    uint8_t traits = cwrap_tracer.output->traits_of(function);
    PUBLISH(function->traits, traits | (function->traits & CAPTURED) | (cwrap_breaks_in(function) ? BREAK : 0));
}

static bool is_needed(const struct function *function) {
    const struct tracer *tracer = &cwrap_tracer;
    if (!tracer->running) return false;
    bool is_awaited = function->traits & FROM && tracer->waiting;
    if (is_awaited || function->traits & (UNDER | PRUNE | BREAK)) return true;
    bool awaits_from = tracer->waiting && !tracer->tracks_while_waiting;
    bool awaits_under = tracer->needs_under && !tracer->was_under;
    if (awaits_from || awaits_under) return false;
    return function->traits & SHOWN && (!function->is_past_limit || tracer->counts_past_limit);
}

static void mark_slots(const struct function *function) {
    bool general = !function->wanted || (function->traits & ~CAPTURED) != SHOWN || function->id >> CALL_FUNCTION_BITS;
    uint16_t flags = SLOT_LOGGED | (general ? SLOT_GENERAL : 0) | (function->traits & CAPTURED ? SLOT_CAPTURED : 0);
    for (struct copy *copy = function->copies; copy; copy = copy->next) PUBLISH(copy->slot->flags, function->on ? flags : 0);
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
        cwrap_classify(function);
        cwrap_reconsider(function);
    }
    cwrap_switching_done();
}

void cwrap_stop(void) {
    if (!EXCHANGE(cwrap_tracer.running, false)) return;
    cwrap_tracer.run++;
    cwrap_next_generation();
    EACH_MODULE(module)
        if (module->note) cwrap_switch_standing_sites(module, false);
    cwrap_reconsider_all();
    cwrap_tracer.output->close();
}

void cwrap_give_up(void) {
    cwrap_tracer.failed = true;
    cwrap_stop();
}

bool cwrap_mark_output(uint32_t flags) {
    static uint32_t marked; /* for an output that has no header */
    if (cwrap_tracer.output->mark) return cwrap_tracer.output->mark(flags);
    return flags & ~__atomic_fetch_or(&marked, flags, __ATOMIC_SEQ_CST);
}

void cwrap_stop_early(uint32_t cause, const char *reason) {
    if (cwrap_tracer.running) {
        cwrap_mark_output(cause);
        WARN("tracing stopped: ", reason);
    }
    cwrap_give_up();
}

void cwrap_stop_for_clone(void) {
    cwrap_stop_early(TRACE_CLONE, "the program calls clone for a child that shares its memory, and is not a thread of glibc's");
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

NOINLINE bool cwrap_wipe_if_forked(void) {
    if (cwrap_live.process == SYSCALL(getpid)) return false;
    zero_bytes(&cwrap_live, sizeof cwrap_live);
    return true;
}

void cwrap_notice_fork(void) {
    static bool was_live, is_emulated;
    /* qemu-user may not wipe a child's memory. But there every event comes this way, and no two processes share memory. */
    if (likely(LOAD(cwrap_live.generation)) && !(is_emulated && cwrap_wipe_if_forked())) return;
    cwrap_lock();
    if (!cwrap_live.generation) {
        if (was_live) {
            cwrap_tracer.forks++;
            cwrap_memory_after_fork();
            if (cwrap_tracer.running) cwrap_tracer.output->after_fork();
        }
        was_live = true;
        is_emulated = is_on_qemu();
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
