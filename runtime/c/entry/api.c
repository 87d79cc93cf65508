/* The functions that programs call. Each module has them, and they hand the work to the active runtime. */
#include <errno.h>
#include <stdio.h>
#include <sys/mman.h>

#include "arch/cpu.h"
#include "entry/api.h"
#include "entry/lifetime.h"

#define USUAL_MESSAGE 256

void cwrap_send_message(const void *record, int kind, const char *format, va_list arguments) {
    int error = errno;
    char usual[USUAL_MESSAGE], *text = usual;
    va_list again;
    va_copy(again, arguments);
    long size = vsnprintf(usual, sizeof usual, format, arguments), mapped = -1;
    size_t capacity = size + 1;
    if (size >= USUAL_MESSAGE) {
        mapped = SYSCALL(mmap, 0, capacity, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1);
        errno = error;
        if (mapped >= 0) text = (char *)mapped;
        size = mapped < 0 ? USUAL_MESSAGE - 1 : vsnprintf(text, capacity, format, again);
    }
    va_end(again);
    size = size < 0 ? 0 : MIN((size_t)size, capacity - 1);
    if (size && text[size - 1] == '\n') size--;
    cwrap_elect()->message(record, kind, text, size);
    if (mapped >= 0) SYSCALL(munmap, mapped, capacity);
    errno = error;
}

PUBLIC int cwrap_log_wants(const void *record) { return cwrap_elect()->wants(record); }
PUBLIC void cwrap_log_verbosity_set(const char *clauses) { cwrap_elect()->verbosity_set(clauses); }
PUBLIC void cwrap_log_quiet_until(const char *name) { cwrap_elect()->quiet_until(name); }
PUBLIC void cwrap_log_stats(void) { cwrap_elect()->stats(); }

/* Null unless a runtime is active that has the service. These requests never start tracing, so they hold no election. */
#define ACTIVE_WITH(service) \
    ({ \
        const struct services *active_ = LOAD(cwrap_module.services); \
        active_ && active_->size > offsetof(struct services, service) ? active_ : NULL; \
    })

static void ask_to_pause(bool is_paused) {
    const struct services *active = ACTIVE_WITH(pause);
    if (active) active->pause(is_paused);
}

PUBLIC void cwrap_log_start(void) { ask_to_pause(false); }
PUBLIC void cwrap_log_stop(void) { ask_to_pause(true); }

PUBLIC void cwrap_log_snapshot(const char *why) {
    const struct services *active = ACTIVE_WITH(snapshot);
    if (active) active->snapshot(why ? why : "");
}

/* Reached through hooks.S from the middle of the program's code, after it wrote cwrap_log_verbosity. */
void cwrap_on_verbosity_changed(void) {
    struct vector_state saved;
    int error = errno;
    cwrap_save_vectors(&saved);
    cwrap_elect()->verbosity_changed(*cwrap_module.verbosity);
    cwrap_restore_vectors(&saved);
    errno = error;
}

/* "paid.c.."=0x70616964-0963.. for the first 6 of 10 bytes. */
PUBLIC char *cwrap_log_dump_hex(const void *bytes, long length, long most) {
    static char nothing[] = "n/a";
    const uint8_t *from = bytes;
    if (!bytes || length <= 0) return nothing;
    long shown = MIN(length, MAX(most, 0));
    char *dump = cwrap_elect()->scratch(4 * shown + sizeof "\"..\"=0x.."), *to = dump;
    if (!dump) return nothing;
    *to++ = '"';
    for (long i = 0; i < shown; i++) *to++ = from[i] >= ' ' && from[i] < 0x7f ? from[i] : '.';
    to = put_string(to, shown < length ? "..\"=0x" : "\"=0x");
    for (long i = 0; i < shown; i++) {
        if (i && i % 4 == 0) *to++ = '-';
        to = put_hex_byte(to, from[i]);
    }
    *put_string(to, shown < length ? ".." : "") = 0;
    return dump;
}
