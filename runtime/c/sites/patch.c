/* Switches sites with one store each. */
#include <fcntl.h>

#include "sites/functions.h"
#include "sites/members.h"
#include "sites/protection.h"

static enum { BY_PROTECTION, BY_PROC, NOT_AT_ALL } method;
static long proc_memory = -1;

/* Valgrind runs translations of the code, and must be asked to make them again. Elsewhere this does nothing. */
static void discard_translations(const site_code *site) {
    enum { DISCARD_TRANSLATIONS = 0x1002 };
    ask_valgrind(DISCARD_TRANSLATIONS, (uintptr_t)site, SITE_SIZE);
}

static bool write_by_proc(const site_code *site, site_code code) {
    if (proc_memory < 0) proc_memory = OPEN_PATH("/proc/self/mem", O_WRONLY | O_CLOEXEC);
    return SYSCALL(pwrite64, proc_memory, &code, sizeof code, site) == sizeof code;
}

/* Tells whether the site has the new code now. Any third code is a debugger's breakpoint or a patch of the program's, and
   whoever made that has saved what it replaced. */
static bool switch_site(const struct module *module, uint8_t *address, struct stub_link stub, bool on) {
    site_code *site = (site_code *)address, from = code_for(!on, stub), to = code_for(on, stub);
    if (method == BY_PROTECTION && !cwrap_make_writable(module, (uintptr_t)site)) method = BY_PROC;
    if (*site != from || method == NOT_AT_ALL) return *site == to;
    if (method == BY_PROTECTION) {
        PUBLISH(*site, to);
    } else if (!write_by_proc(site, to)) {
        method = NOT_AT_ALL;
        WARN("cannot write to the program's code, by mprotect or by /proc/self/mem; running untraced");
        return false;
    }
    publish_code(site);
    discard_translations(site);
    return true;
}

/* A shared site is on while any of its members is. */
static bool switch_shared_site(const struct module *module, uint8_t *shared) {
    bool on = false;
    for (const uint8_t *member = first_member(shared); !is_list_end(member); member += SITE_SIZE) on |= *member == MEMBER_ON;
    return switch_site(module, shared, (struct stub_link){}, on);
}

static bool switch_chain(struct module *module, uint32_t first, bool on) {
    bool whole = true;
    for (uint32_t site = first; site; site = module->sites[site].next) {
        whole &= switch_site(module, site_address(module, site), module->sites[site].stub, on);
        if (HAS_SHARED_SITES && module->sites[site].is_member)
            whole &= switch_shared_site(module, shared_site_of(site_address(module, site)));
    }
    return whole;
}

bool cwrap_switch_copy(const struct copy *copy, bool on) { return switch_chain(copy->module, copy->first_site, on); }

bool cwrap_switch_function(struct function *function, bool on) {
    bool whole = true;
    for (struct copy *copy = function->copies; copy; copy = copy->next) whole &= cwrap_switch_copy(copy, on);
    if (on && !whole && !function->on && method != NOT_AT_ALL)
        WARN(function->name, "() is not traced: a debugger's breakpoint or a patch is on one of its sites");
    STORE(function->on, on);
    return whole;
}

void cwrap_switch_standing_sites(struct module *module, bool on) { switch_chain(module, module->first_standing_site, on); }

bool cwrap_can_switch(void) { return method != NOT_AT_ALL; }

void cwrap_switching_done(void) {
    cwrap_restore_protection();
    if (proc_memory >= 0) SYSCALL(close, proc_memory);
    proc_memory = -1;
}
