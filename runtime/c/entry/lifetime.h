/* The active runtime's start and end. */
#ifndef CWRAP_LIFETIME_H
#define CWRAP_LIFETIME_H

#include "sites/module.h"

void cwrap_join(const struct note *note);
void cwrap_leave(const struct note *note);
/* Starts the log for a program that asks for it, unless tracing is on or has failed. */
void cwrap_start_on_demand(void);

/* control.c */
long cwrap_handle_request(long request, const char *settings);

#endif
