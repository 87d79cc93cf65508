/* What the variadic functions of the API call, once each processor's own code has collected their arguments. */
#ifndef CWRAP_API_H
#define CWRAP_API_H

#include <stdarg.h>

#include "base/compiler.h"

void cwrap_send_message(const void *record, int kind, const char *format, va_list arguments);

#endif
