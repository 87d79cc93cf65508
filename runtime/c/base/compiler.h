/* Attributes and hints for gcc. */
#ifndef CWRAP_COMPILER_H
#define CWRAP_COMPILER_H

#define HIDDEN __attribute__((visibility("hidden")))
#define NOINLINE __attribute__((noinline))
#define COLD __attribute__((cold)) /* in a hot file: compiled for size */
#define UNUSED __attribute__((unused))
#define likely(condition) __builtin_expect(!!(condition), 1)
#define unlikely(condition) __builtin_expect(!!(condition), 0)

/* What a program's own code refers to. Of the rest, the cold unit keeps only what the runtime's other objects use. */
#define PUBLIC __attribute__((externally_visible))

/* Hot files get a copy at each use. In the cold unit, gcc does whichever is smaller. */
#define ALWAYS_INLINE static inline __attribute__((always_inline))
#ifdef __OPTIMIZE_SIZE__
#define INLINE static inline
#else
#define INLINE ALWAYS_INLINE
#endif
/* For a header's function that is too large for that: a file gets one copy. */
#define OUT_OF_LINE static NOINLINE UNUSED

#endif
