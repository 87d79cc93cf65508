/* The start and end of modules and of the active runtime. */
#ifndef CWRAP_LIFETIME_H
#define CWRAP_LIFETIME_H

#include "sites/module.h"

extern HIDDEN const struct note cwrap_note;
extern HIDDEN struct cwrap_module cwrap_module;
extern HIDDEN struct services cwrap_services;
void cwrap_fill_services(void);
extern HIDDEN bool cwrap_is_permanent; /* this module is the executable, or cannot be unloaded any more */

/* module.c */
/* The active runtime's services. If there is none yet, this module's copy becomes it. */
const struct services *cwrap_elect(void);

/* lifetime.c */
/* Makes this copy the active runtime of a module. Signals must be blocked. */
void cwrap_adopt(const struct note *note);
void cwrap_join(const struct note *note);
void cwrap_leave(const struct note *note);
/* Starts what the environment asks for. */
void cwrap_start_from_environment(char **environment);
/* Starts the log for a program that asks for it, unless tracing is on or has failed. */
void cwrap_start_on_demand(void);

#endif
