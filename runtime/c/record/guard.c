#include "record/guard.h"

#include <sys/mman.h>

#include "base/handlers.h"
#include "base/text.h"

struct guarded {
    struct guarded *next;
    char *start;
    size_t size; /* 0 if the entry is free */
};

static struct guarded *mappings;
static void (*report_loss)(const void *mapping);

static bool make_private(const struct guarded *mapping) {
    long copy = SYSCALL(mmap, 0, mapping->size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1);
    if (copy < 0) return false;
    put_bytes((char *)copy, mapping->start, mapping->size);
    return SYSCALL(mremap, copy, mapping->size, mapping->size, MREMAP_MAYMOVE | MREMAP_FIXED, mapping->start) >= 0;
}

static bool is_guarding(const struct guarded *mapping, const char *address) {
    size_t size = ACQUIRE(mapping->size);
    return (size_t)(address - mapping->start) < size;
}

static void on_bus_error(int signal, siginfo_t *details) {
    const struct guarded *mapping = details->si_code == BUS_ADRERR ? LOAD(mappings) : NULL;
    while (mapping && !is_guarding(mapping, details->si_addr)) mapping = mapping->next;
    void (*report)(const void *) = LOAD(report_loss);
    if (!mapping || !report || !make_private(mapping)) {
        cwrap_die_of(signal, on_bus_error, details);
        return;
    }
    /* Noting the loss writes to the file too. */
    uint64_t this_signal = SIGNAL_BIT(signal);
    SYSCALL(rt_sigprocmask, SIG_UNBLOCK, &this_signal, 0, sizeof this_signal);
    report(mapping->start);
}

void cwrap_start_guarding(void (*on_loss)(const void *)) {
    STORE(report_loss, on_loss);
    cwrap_catch_if_unhandled(SIGBUS, on_bus_error, 0);
    cwrap_leave_open(SIGBUS);
}

void cwrap_stop_guarding(void) {
    if (!EXCHANGE(report_loss, NULL)) return;
    cwrap_stop_catching(SIGBUS, on_bus_error);
    for (struct guarded *mapping = mappings; mapping; mapping = mapping->next) mapping->size = 0;
}

static struct guarded *entry_for(const void *start) {
    struct guarded *unused = NULL;
    for (struct guarded *mapping = mappings; mapping; mapping = mapping->next) {
        if (mapping->start == start) return mapping;
        if (!mapping->size) unused = mapping;
    }
    if (unused) return unused;
    struct guarded *added = cwrap_allocate(sizeof *added);
    if (!added) return NULL;
    added->next = mappings;
    PUBLISH(mappings, added);
    return added;
}

void cwrap_guard(void *mapping, size_t size) {
    struct guarded *entry = report_loss ? entry_for(mapping) : NULL;
    if (!entry) return;
    entry->start = mapping;
    PUBLISH(entry->size, size);
}
