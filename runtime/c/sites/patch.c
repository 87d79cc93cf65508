/* Switches sites by writing their first byte. */
#include <fcntl.h>
#include <sys/mman.h>

#include "sites/functions.h"

static enum { BY_PROTECTION, BY_PROC, NOT_AT_ALL } method;
static long proc_memory = -1;

static long protect(const struct module *module, const Elf64_Phdr *segment, int extra) {
    uintptr_t start = module->bias + segment->p_vaddr, page = start / PAGE * PAGE;
    int own = (segment->p_flags & PF_R ? PROT_READ : 0) | (segment->p_flags & PF_W ? PROT_WRITE : 0) | PROT_EXEC;
    return SYSCALL(mprotect, page, start + segment->p_memsz - page, own | extra);
}

/* Valgrind runs translations of the code, and must be asked to make them again. Elsewhere this does nothing. */
static void discard_translations(const uint8_t *site) {
    enum { DISCARD_TRANSLATIONS = 0x1002 };
    ask_valgrind(DISCARD_TRANSLATIONS, (uintptr_t)site, SITE_SIZE);
}

static bool holds(const struct module *module, const Elf64_Phdr *segment, const uint8_t *address) {
    return segment && segment->p_type == PT_LOAD && (uintptr_t)address - module->bias - segment->p_vaddr < segment->p_memsz;
}

static void restore_protection(struct module *module) {
    if (module->writable) protect(module, module->writable, 0);
    module->writable = NULL;
}

static bool make_writable(struct module *module, const uint8_t *site) {
    if (holds(module, module->writable, site)) return true;
    restore_protection(module);
    for (const Elf64_Phdr *segment = module->segments; segment < module->segments + module->segment_count; segment++)
        if (holds(module, segment, site) && protect(module, segment, PROT_WRITE) == 0) module->writable = segment;
    return module->writable;
}

static bool write_byte(struct module *module, uint8_t *site, uint8_t byte) {
    if (method == BY_PROTECTION) {
        if (make_writable(module, site)) {
            PUBLISH(*site, byte);
            return true;
        }
        method = BY_PROC;
    }
    if (method == BY_PROC) {
        if (proc_memory < 0) proc_memory = SYSCALL(open, "/proc/self/mem", O_WRONLY | O_CLOEXEC);
        if (SYSCALL(pwrite64, proc_memory, &byte, 1, site) == 1) return true;
        method = NOT_AT_ALL;
        WARN("cannot write to the program's code, by mprotect or by /proc/self/mem; running untraced");
    }
    return false;
}

static bool switch_chain(struct module *module, uint32_t first, bool on) {
    uint8_t from = on ? SITE_OFF : SITE_ON, to = on ? SITE_ON : SITE_OFF;
    bool whole = true;
    for (uint32_t site = first; site; site = module->sites[site].next) {
        uint8_t *address = site_address(module, site);
        /* Any other byte is a debugger's breakpoint, and the debugger has saved what it replaced. */
        if (*address == from && write_byte(module, address, to)) discard_translations(address);
        else whole &= *address == to;
    }
    return whole;
}

bool cwrap_switch_function(struct function *function, bool on) {
    bool whole = true;
    for (struct copy *copy = function->copies; copy; copy = copy->next) whole &= switch_chain(copy->module, copy->first_site, on);
    if (on && !whole && !function->on && method != NOT_AT_ALL)
        WARN(function->name, "() is not traced: a debugger's breakpoint is on one of its sites");
    STORE(function->on, on);
    return whole;
}

void cwrap_switch_standing_sites(struct module *module, bool on) { switch_chain(module, module->first_standing_site, on); }

bool cwrap_can_switch(void) { return method != NOT_AT_ALL; }

void cwrap_switching_done(void) {
    EACH_MODULE(module) restore_protection(module);
    if (proc_memory >= 0) SYSCALL(close, proc_memory);
    proc_memory = -1;
}
