/* The variadic functions of the API. */
#include "base/trace_format.h"
#include "entry/api.h"

/* Saves the vector registers that hold variadic arguments, which the rest of the runtime may not touch. */
#define VARIADIC __attribute__((target("sse2")))

PUBLIC VARIADIC void cwrap_log_message(const void *record, int kind, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    cwrap_send_message(record, kind, format, arguments);
    va_end(arguments);
}

PUBLIC VARIADIC void cwrap_log(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    cwrap_send_message(NULL, MESSAGE_LINE, format, arguments);
    va_end(arguments);
}
