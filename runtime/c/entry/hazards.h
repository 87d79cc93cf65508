/* Calls of the program under which tracing would harm it. A control site shows each one coming. */
#ifndef CWRAP_HAZARDS_H
#define CWRAP_HAZARDS_H

#include "arch/registers.h"

void cwrap_avoid_hazard(const struct registers *at);

#endif
