/* if-no-cwrap.h: lets source that uses cwrap's macros build without cwrap. MIT licence.
   Under cwrap it does nothing. Without, the macros check their formats and evaluate nothing,
   and CWRAP_PRINTF is printf. */
#if !defined(CWRAP) && !defined(CWRAP_IF_NO_CWRAP_H)
#define CWRAP_IF_NO_CWRAP_H

#ifdef __GNUC__
#pragma GCC system_header
#define CWRAP_UNUSED_ __attribute__((__unused__))
#else
#define CWRAP_UNUSED_
#endif

#include <stdio.h>

#define CWRAP_IGNORE_(...) do { if (0) { printf(__VA_ARGS__); } } while (0)

#define CWRAP_PARAMS(...) CWRAP_IGNORE_(__VA_ARGS__)
#define CWRAP_RESULT(...) CWRAP_IGNORE_(__VA_ARGS__)
#define CWRAP_APPEND(...) CWRAP_IGNORE_(__VA_ARGS__)
#define CWRAP_DEBUG(...) CWRAP_IGNORE_(__VA_ARGS__)
#define CWRAP_PLAIN(...) CWRAP_IGNORE_(__VA_ARGS__)
#define CWRAP_PRINTF(...) do { printf(__VA_ARGS__); } while (0)
#define CWRAP_START() do { } while (0)
#define CWRAP_STOP() do { } while (0)
#define CWRAP_SNAPSHOT(why) CWRAP_IGNORE_("%p", (const void *)(why))
#define CWRAP_ASSERT_INTERNAL(condition, ...) do { if (0 && (condition)) { printf(__VA_ARGS__); } } while (0)
#define CWRAP_ASSERT_STRERROR(condition, ...) CWRAP_ASSERT_INTERNAL(condition, __VA_ARGS__)

#ifndef CWRAP_NO_ALIASES
#define params_printf(...) CWRAP_PARAMS(__VA_ARGS__)
#define result_printf(...) CWRAP_RESULT(__VA_ARGS__)
#define append_printf(...) CWRAP_APPEND(__VA_ARGS__)
#define debug_printf(...) CWRAP_DEBUG(__VA_ARGS__)
#define plain_printf(...) CWRAP_PLAIN(__VA_ARGS__)
#endif

#define cwrap_log(...) ((void)(*"" && printf(__VA_ARGS__)))
#define cwrap_log_verbosity_set(clauses) ((void)sizeof(clauses))
#define cwrap_log_quiet_until(name) ((void)sizeof(name))
#define cwrap_log_stats() ((void)0)
#define cwrap_log_dump_hex(bytes, length, most) ((void)sizeof(bytes), (void)sizeof(length), (void)sizeof(most), "n/a")

static int cwrap_log_verbosity CWRAP_UNUSED_ = 1;
static int cwrap_log_output_on_valgrind CWRAP_UNUSED_;

/* Weak, so that all files share one, and a coroutine library may declare it too. */
#ifdef __GNUC__
#ifdef __cplusplus
extern "C" {
#endif
__thread int cor_id __attribute__((__weak__));
#ifdef __cplusplus
}
#endif
#else
static int cor_id;
#endif

#endif
