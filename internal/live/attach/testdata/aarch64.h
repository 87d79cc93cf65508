#include <linux/rseq.h>
#include <string.h>
#include <sys/auxv.h>

#define SIGNATURE 0xd428bc00

static char *thread_pointer(void) { return __builtin_thread_pointer(); }

static int is_aborted(struct rseq *area) {
    __asm__ goto(".pushsection .data.rel.ro.local, \"aw\"; .balign 32; 9: .quad 0, 1f, 2f - 1f, 3f; .popsection\n"
                 "adrp x9, 9b; add x9, x9, :lo12:9b; str x9, [%0, 8]\n"
                 "1: ldr x9, [%0, 8]; cbnz x9, 1b\n"
                 "2: b 4f; .inst %c1; 3: b %l[aborted]; 4:"
                 : : "r"(area), "i"(SIGNATURE) : "x9", "memory" : aborted);
    return 0;
aborted:
    return 1;
}

#define GENERAL "1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,30"

/* A system call drops all of SVE's state but the part that NEON has too. */
static int spin_with_sve(void) {
    static char before[2][256], after[2][256];
    memset(before[0], 0x5a, sizeof before[0]);
    memset(before[1], 0xc3, sizeof before[1]);
    unsigned long size;
    __asm__ volatile(".arch_extension sve; ldr z7, [%1]; ldr p3, [%2]; mov x9, 65535; 1: subs x9, x9, 1; b.ne 1b\n"
                     "str z7, [%3]; str p3, [%4]; rdvl %0, 1"
                     : "=r"(size) : "r"(before[0]), "r"(before[1]), "r"(after[0]), "r"(after[1]) : "x9", "v7", "cc", "memory");
    return !memcmp(before[0], after[0], size) && !memcmp(before[1], after[1], size / 8);
}

/* Keeps known values in all registers and the flags. */
static int spin(void) {
    register long sound __asm__("x0");
    __asm__ volatile(
        ".irp n," GENERAL "\nmov x\\n, \\n\n.endr\n"
        "mov x0, 77; dup v7.2d, x0; cmp x0, 77; mov x0, 65535; 1: b.ne 2f; sub x0, x0, 1; cbnz x0, 1b\n"
        ".irp n," GENERAL "\ncmp x\\n, \\n; b.ne 2f\n.endr\n"
        "mov x0, v7.d[1]; b 3f; 2: mov x0, 0; 3:"
        : "=r"(sound) : : "x1", "x2", "x3", "x4", "x5", "x6", "x7", "x8", "x9", "x10", "x11", "x12", "x13", "x14", "x15", "x16", "x17",
          "x18", "x19", "x20", "x21", "x22", "x23", "x24", "x25", "x26", "x27", "x28", "x30", "v7", "cc");
    return sound == 77 && (!(getauxval(AT_HWCAP) & HWCAP_SVE) || spin_with_sve());
}
