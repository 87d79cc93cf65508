/* Single instructions that C lacks, the system calls that differ, and facts about the kernel and glibc. */
#ifndef CWRAP_MACHINE_H
#define CWRAP_MACHINE_H

#define LIBC_THREAD_ID 0x2d0 /* from the thread pointer */
#define RSEQ_SIGNATURE 0x53053053
#define HAS_RECORDING_HOOKS 1
#define NEAR_ZEROS .bss

#ifndef __ASSEMBLER__
#include <stddef.h>
#include <stdint.h>
#include <sys/syscall.h>

#include "base/compiler.h"

/* Kernel headers before 4.18 lack it, though the kernel that runs the program may be newer. */
#ifndef SYS_rseq
#define SYS_rseq 334
#endif

#define TRACE_MACHINE 0
#define AUDIT_ARCHITECTURE AUDIT_ARCH_X86_64
#define LARGEST_PAGE 4096
#define THREAD_DATA_DIRECTION (-1) /* from the thread pointer */
#define VDSO_CLOCK "__vdso_clock_gettime"
#define VDSO_MAY_LACK_GNU_HASH 0

#define OPEN_PATH(path, ...) SYSCALL(open, path, __VA_ARGS__)
#define STAT_PATH(path, status) SYSCALL(stat, path, status)
#define FIND_PATH(path) SYSCALL(access, path, 0)
#define READ_LINK(path, to, size) SYSCALL(readlink, path, to, size)
#define POLL_ONE(request) SYSCALL(poll, request, 1, -1)
#define READ_OTHERWISE(result, to, from, size) (result) /* of process_vm_readv */
#define EACH_OWN_CALL(NEEDED, OPTIONAL) NEEDED(poll) OPTIONAL(access) OPTIONAL(open) OPTIONAL(readlink) OPTIONAL(stat)

#define ACQUIRE(place) (place) /* loads stay in order */
/* Exchanges `value` for what `place` held before the addition. Only a signal handler may interfere. */
#define ADD_ALONE(place, value) __asm__ volatile("xadd %0, %1" : "+r"(value), "+m"(place))
#define TOUCH(array) __asm__ volatile("movb $0, %0" : "=m"(array))

/* The kernel keeps all vector registers. */
#define STACK_FOR_KERNEL 0
#define INTO_KERNEL(call) (call)

ALWAYS_INLINE void learn_processor(void) {}
ALWAYS_INLINE size_t page_size(void) { return LARGEST_PAGE; }

INLINE long system_call(long number, long a, long b, long c, long d, long e, long f) {
    register long r10 __asm__("r10") = d, r8 __asm__("r8") = e, r9 __asm__("r9") = f;
    __asm__ volatile("syscall" : "+a"(number) : "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8), "r"(r9) : "rcx", "r11", "memory");
    return number;
}

/* Makes one of Valgrind's client requests. Without Valgrind it does nothing, and returns 0. */
INLINE uint64_t ask_valgrind(uint64_t code, uint64_t first, uint64_t second) {
    uint64_t request[6], result = 0;
    /* This runs for each site that is switched, and -Os would make a slow rep stos of an initialiser. */
    request[0] = code, request[1] = first, request[2] = second;
    request[3] = request[4] = request[5] = 0;
    __asm__ volatile("rolq $3, %%rdi; rolq $13, %%rdi; rolq $61, %%rdi; rolq $51, %%rdi; xchgq %%rbx, %%rbx"
                     : "+d"(result)
                     : "a"(request)
                     : "cc", "memory");
    return result;
}

INLINE char *thread_pointer(void) {
    char *pointer;
    __asm__ volatile("mov %%fs:0, %0" : "=r"(pointer));
    return pointer;
}

ALWAYS_INLINE void *thread_local_at(long offset) {
    void *pointer;
    __asm__ volatile("mov %%fs:(%1), %0" : "=r"(pointer) : "r"(offset));
    return pointer;
}

/* As pthread_self. */
ALWAYS_INLINE char *libc_thread(void) { return thread_pointer(); }

/* The thread's id as glibc keeps it in its control block. cwrap_find_thread checks that it is there. */
INLINE uint32_t libc_thread_id(void) {
    uint32_t id;
    __asm__ volatile("mov %%fs:%c1, %0" : "=r"(id) : "i"(LIBC_THREAD_ID));
    return id;
}

INLINE void zero_bytes(void *to, size_t size) { __asm__ volatile("rep stosb" : "+D"(to), "+c"(size) : "a"(0) : "memory"); }

/* The quotient must fit in 64 bits. gcc would call libgcc. */
ALWAYS_INLINE uint64_t divide_wide(uint64_t high, uint64_t low, uint64_t divisor) {
    __asm__("divq %2" : "+a"(low), "+d"(high) : "r"(divisor));
    return low;
}
#endif

#endif
