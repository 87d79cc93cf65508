/* Single instructions that C lacks, the system calls that differ, and facts about the kernel and glibc. */
#ifndef CWRAP_MACHINE_H
#define CWRAP_MACHINE_H

#define RSEQ_SIGNATURE 0xd428bc00
#define HAS_RECORDING_HOOKS 0
#define NEAR_ZEROS .data /* .bss may reach further than a 32-bit offset */

#ifndef __ASSEMBLER__
#include <elf.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/syscall.h>

#include "arch/aarch64/vectors.h"
#include "base/compiler.h"

/* Kernel headers before 4.18 lack it, though the kernel that runs the program may be newer. */
#ifndef SYS_rseq
#define SYS_rseq 293
#endif

#define TRACE_MACHINE EM_AARCH64
#define AUDIT_ARCHITECTURE AUDIT_ARCH_AARCH64
#define LARGEST_PAGE 65536
#define THREAD_DATA_DIRECTION 1 /* from the thread pointer */
#define VDSO_CLOCK "__kernel_clock_gettime"
#define VDSO_MAY_LACK_GNU_HASH 1

#define OPEN_PATH(path, ...) SYSCALL(openat, AT_FDCWD, path, __VA_ARGS__)
#define STAT_PATH(path, status) SYSCALL(newfstatat, AT_FDCWD, path, status)
#define FIND_PATH(path) SYSCALL(faccessat, AT_FDCWD, path, 0)
#define READ_LINK(path, to, size) SYSCALL(readlinkat, AT_FDCWD, path, to, size)
#define POLL_ONE(request) SYSCALL(ppoll, request, 1, 0, 0)
#define EACH_OWN_CALL(NEEDED, OPTIONAL) \
    NEEDED(ppoll) \
    OPTIONAL(faccessat) OPTIONAL(openat) OPTIONAL(readlinkat) OPTIONAL(newfstatat) OPTIONAL(pipe2) OPTIONAL(vmsplice)

/* Given what process_vm_readv has returned. qemu-user lacks that call, and so do the kernels of some boards. */
#define READ_OTHERWISE(result, to, from, size) ((result) == -ENOSYS ? cwrap_read_through_pipe(to, from, size) : (result))
long cwrap_read_through_pipe(void *to, uintptr_t from, size_t size);

#define ACQUIRE(place) __atomic_load_n(&(place), __ATOMIC_ACQUIRE)
/* Exchanges `value` for what `place` held before the addition. Only a signal handler may interfere. */
#define ADD_ALONE(place, value) (value) = __atomic_fetch_add(&(place), value, __ATOMIC_RELAXED)
#define TOUCH(array) (*(volatile char *)(array) = 0)

/* The kernel keeps only the low 128 bits of the z registers across a system call, and neither the p registers nor FFR. */
#define STACK_FOR_KERNEL cwrap_vectors_size()
#define INTO_KERNEL(call) \
    ({ \
        char room_[STACK_FOR_KERNEL] __attribute__((aligned(16))); \
        if (cwrap_vector_features) cwrap_save_vectors((struct vector_state *)room_); \
        long result_ = (call); \
        if (cwrap_vector_features) cwrap_restore_vectors((struct vector_state *)room_); \
        result_; \
    })

/* Comes at a module's start. It makes no system call. */
void cwrap_learn_processor(void);
size_t cwrap_page_size(void);
/* How far glibc's control block of a thread lies below its thread pointer. That differs between releases. */
size_t cwrap_control_block_distance(void);

INLINE void learn_processor(void) { cwrap_learn_processor(); }
INLINE size_t page_size(void) { return cwrap_page_size(); }

INLINE long bare_system_call(long number, long a, long b, long c, long d, long e, long f) {
    register long x8 __asm__("x8") = number, x0 __asm__("x0") = a, x1 __asm__("x1") = b, x2 __asm__("x2") = c;
    register long x3 __asm__("x3") = d, x4 __asm__("x4") = e, x5 __asm__("x5") = f;
    __asm__ volatile("svc #0" : "+r"(x0) : "r"(x8), "r"(x1), "r"(x2), "r"(x3), "r"(x4), "r"(x5) : "memory");
    return x0;
}

OUT_OF_LINE long system_call(long number, long a, long b, long c, long d, long e, long f) {
    return INTO_KERNEL(bare_system_call(number, a, b, c, d, e, f));
}

/* Makes one of Valgrind's client requests. Without Valgrind it does nothing, and returns 0. */
INLINE uint64_t ask_valgrind(uint64_t code, uint64_t first, uint64_t second) {
    uint64_t request[6] = {code, first, second};
    register uint64_t result __asm__("x3") = 0, *address __asm__("x4") = request;
    __asm__ volatile("ror x12, x12, #3; ror x12, x12, #13; ror x12, x12, #51; ror x12, x12, #61; orr x10, x10, x10"
                     : "+r"(result)
                     : "r"(address)
                     : "cc", "memory");
    return result;
}

INLINE char *thread_pointer(void) {
    char *pointer;
    __asm__ volatile("mrs %0, tpidr_el0" : "=r"(pointer));
    return pointer;
}

INLINE void *thread_local_at(long offset) { return *(void *volatile *)(thread_pointer() + offset); }

/* As pthread_self. */
INLINE char *libc_thread(void) { return thread_pointer() - cwrap_control_block_distance(); }

/* The thread's id as glibc keeps it in its control block. cwrap_find_thread checks that it is there. */
INLINE uint32_t libc_thread_id(void) {
    enum { THREAD_ID = 0xd0 };
    return *(volatile uint32_t *)(libc_thread() + THREAD_ID);
}

/* gcc calls these for large initialisers and copies. libc's use vector registers, and the program may have its own. */
__asm__(".set memset, cwrap_memset\n.set memcpy, cwrap_memcpy");
HIDDEN void *cwrap_memset(void *to, int byte, size_t size);

INLINE void zero_bytes(void *to, size_t size) { cwrap_memset(to, 0, size); }

/* The quotient must fit in 64 bits. gcc would call libgcc. */
INLINE uint64_t divide_wide(uint64_t high, uint64_t low, uint64_t divisor) {
    for (int bit = 0; bit < 64; bit++) {
        bool carries = high >> 63;
        high = high << 1 | low >> 63;
        low <<= 1;
        if (carries || high >= divisor) high -= divisor, low |= 1;
    }
    return low;
}
#endif

#endif
