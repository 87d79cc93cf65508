/* Single instructions that C lacks, as inline functions. */
#ifndef CWRAP_MACHINE_H
#define CWRAP_MACHINE_H

#define LIBC_THREAD_ID 0x2d0 /* from the thread pointer */

#ifndef __ASSEMBLER__
#include <stddef.h>
#include <stdint.h>
#include <sys/syscall.h>

#include "base/compiler.h"

/* Kernel headers before 4.18 lack it, though the kernel that runs the program may be newer. */
#ifndef SYS_rseq
#define SYS_rseq 334
#endif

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

INLINE bool is_on_valgrind(void) {
    enum { RUNNING_ON_VALGRIND = 0x1001 };
    return ask_valgrind(RUNNING_ON_VALGRIND, 0, 0);
}

INLINE char *thread_pointer(void) {
    char *pointer;
    __asm__ volatile("mov %%fs:0, %0" : "=r"(pointer));
    return pointer;
}

/* The thread's id as glibc keeps it in its control block. cwrap_find_thread checks that it is there. */
INLINE uint32_t libc_thread_id(void) {
    uint32_t id;
    __asm__ volatile("mov %%fs:%c1, %0" : "=r"(id) : "i"(LIBC_THREAD_ID));
    return id;
}

INLINE void zero_bytes(void *to, size_t size) { __asm__ volatile("rep stosb" : "+D"(to), "+c"(size) : "a"(0) : "memory"); }
#endif

#endif
