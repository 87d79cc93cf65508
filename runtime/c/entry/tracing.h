/* Starts tracing to one of the outputs, and keeps the modules in step with it. All of this needs the lock. */
#ifndef CWRAP_TRACING_H
#define CWRAP_TRACING_H

#include "sites/functions.h"

enum output_kind { TO_LOG, TO_TRACE, TO_COUNTS };
extern HIDDEN enum output_kind cwrap_output_kind;

/* Starts tracing with cwrap_settings. The output must be open. False if code cannot be switched. */
bool cwrap_start(enum output_kind kind);
void cwrap_install_hooks(void);
/* Leaves a module no pointer to this runtime that would be used, before that is unloaded. */
void cwrap_withdraw_from(const struct note *note);
void cwrap_activate(struct module *module);
void cwrap_deactivate(struct module *module);

#endif
