/* The macros that every file sees under cwrap. Directives only, so that -E adds no declarations. */
#ifndef CWRAP
#pragma GCC system_header
#define CWRAP 1

#ifndef __ASSEMBLER__

/* The wrapper puts the processor's cwrap_slot_*.h here. */
#include "cwrap_slot.h"

/* The rewriter turns the marker into code that gives the address of the function's record.
   Code for link-time optimisation names its unit. It may never meet the rewriter, so it starts from zeros. */
#define CWRAP_PROBE_(cwrap_found_, cwrap_tag_, cwrap_linked_tag_) { \
    long cwrap_bits_; \
    if (cwrap_unit_high_ + 0) \
        __asm__ __volatile__("# cwrap record %p1, %0 # unit %c2x%c3" CWRAP_TAG_KIND_ CWRAP_RECORD_ROOM_ : "=r"(cwrap_found_) \
                             : "X"(cwrap_linked_tag_), "n"(cwrap_unit_high_), "n"(cwrap_unit_low_), \
                               "0"((const void *)"\0\0\0\0\0\0\0\0\0\0")); \
    else \
        __asm__ __volatile__("# cwrap record %p1, %0" CWRAP_RECORD_ROOM_ : "=r"(cwrap_found_) : "X"(cwrap_tag_)); \
    __asm__ __volatile__(CWRAP_READ_SLOT_ : "=&r"(cwrap_bits_) : "r"(cwrap_found_)); \
    if (__builtin_expect(!(cwrap_bits_ & 1), 1) || !cwrap_log_wants(cwrap_found_)) cwrap_found_ = CWRAP_NULL_; \
}

/* Declares cwrap_record_: the enclosing function's record if this call is logged, else null. */
#ifdef __cplusplus
#define CWRAP_NULL_ __null
#define CWRAP_TAG_KIND_ ""
/* A local class's mangled name holds the function's. Its member also keeps asm out of constexpr functions. */
#define CWRAP_FIND_ \
    struct cwrap_here_ { \
        __attribute__((__no_instrument_function__)) static void tag() {} \
        __attribute__((__no_instrument_function__, __nothrow__)) static const void *cwrap_find_() { \
            const void *cwrap_found_; \
            CWRAP_PROBE_(cwrap_found_, tag, tag) \
            return cwrap_found_; \
        } \
    }; \
    const void *cwrap_record_ = CWRAP_NULL_; \
    if (CWRAP_RUNNING_) cwrap_record_ = cwrap_here_::cwrap_find_();
#define CWRAP_RUNNING_ (!__builtin_is_constant_evaluated())
#else
#define CWRAP_NULL_ ((void *)0)
#define CWRAP_TAG_KIND_ " by literal"
#define CWRAP_FIND_ \
    const void *cwrap_record_; \
    CWRAP_PROBE_(cwrap_record_, __extension__ __func__, __builtin_FUNCTION())
#define CWRAP_RUNNING_ 1
#endif

#define CWRAP_MESSAGE_(cwrap_kind_, ...) do { \
    CWRAP_FIND_ \
    if (cwrap_record_) cwrap_log_message(cwrap_record_, cwrap_kind_, __VA_ARGS__); \
} while (0)

#define CWRAP_PARAMS(...) CWRAP_MESSAGE_(1, __VA_ARGS__)
#define CWRAP_RESULT(...) CWRAP_MESSAGE_(2, __VA_ARGS__)
#define CWRAP_APPEND(...) CWRAP_MESSAGE_(3, __VA_ARGS__)
#define CWRAP_DEBUG(...) CWRAP_MESSAGE_(4, __VA_ARGS__)
#define CWRAP_PLAIN(...) CWRAP_MESSAGE_(5, __VA_ARGS__)
#define CWRAP_PRINTF(...) do { \
    CWRAP_FIND_ \
    if (cwrap_record_) cwrap_log_message(cwrap_record_, 4, __VA_ARGS__); \
    else if (CWRAP_RUNNING_) cwrap_printf_(__VA_ARGS__); \
} while (0)

#define CWRAP_START() do { if (CWRAP_RUNNING_) cwrap_log_start(); } while (0)
#define CWRAP_STOP() do { if (CWRAP_RUNNING_) cwrap_log_stop(); } while (0)
#define CWRAP_SNAPSHOT(cwrap_why_) do { if (CWRAP_RUNNING_) cwrap_log_snapshot(cwrap_why_); } while (0)

/* Assertions use libc alone, so that they hold in a program linked without the runtime too. */
#define CWRAP_ASSERT_(cwrap_ending_, cwrap_condition_, ...) do { \
    if (__builtin_expect(!(cwrap_condition_), 0)) { \
        int cwrap_error_ = *cwrap_errno_(); \
        char *cwrap_text_ = CWRAP_NULL_; \
        int cwrap_size_ = cwrap_asprintf_(&cwrap_text_, __VA_ARGS__); \
        if (cwrap_size_ < 0) __builtin_exit(1); \
        cwrap_size_ -= cwrap_size_ && cwrap_text_[cwrap_size_ - 1] == '\n'; \
        cwrap_dprintf_(2, "%s:%d: assertion failed: %.*s" cwrap_ending_, __FILE__, __LINE__, \
                       cwrap_size_, cwrap_text_, cwrap_strerror_(cwrap_error_), cwrap_error_); \
        __builtin_free(cwrap_text_); \
        __builtin_exit(1); \
    } \
} while (0)

#define CWRAP_ASSERT_INTERNAL(cwrap_condition_, ...) CWRAP_ASSERT_("\n", cwrap_condition_, __VA_ARGS__)
#define CWRAP_ASSERT_STRERROR(cwrap_condition_, ...) CWRAP_ASSERT_(": %s (errno %d)\n", cwrap_condition_, __VA_ARGS__)

/* The wrapper leaves out each of these lines unless the source means cwrap's macro by that name. */
#ifndef CWRAP_NO_ALIASES
#define params_printf(...) CWRAP_MESSAGE_(1, __VA_ARGS__)
#define result_printf(...) CWRAP_MESSAGE_(2, __VA_ARGS__)
#define append_printf(...) CWRAP_MESSAGE_(3, __VA_ARGS__)
#define debug_printf(...) CWRAP_MESSAGE_(4, __VA_ARGS__)
#define plain_printf(...) CWRAP_MESSAGE_(5, __VA_ARGS__)
#endif

#endif
#endif
