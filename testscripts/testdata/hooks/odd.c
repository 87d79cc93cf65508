/* C that gives the rewriter work: spills, merged calls, jump tables, unusual frames and attributes. */
#include <alloca.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#define APART __attribute__((noipa))
#ifdef __aarch64__
#define JUMP_IF_ZERO "cbz %w0, %l1"
#define OTHER_CONVENTION aarch64_vector_pcs
#define OTHER_PROCESSOR target("cpu=cortex-a53")
#else
#define JUMP_IF_ZERO "{testl %0, %0|test %0, %0}\n\tjz %l1"
#define OTHER_CONVENTION ms_abi
#define OTHER_PROCESSOR target("arch=x86-64", "tune=k8")
#endif

static volatile long sink;

static inline long twice(long x) { return sink = 2 * x; }
static inline long thrice(long x) { return sink = 3 * x; }
static inline long both(long x) { return twice(x) + thrice(x); }
APART static long opaque(long x) { return x + 1; }

static inline void left(void) { opaque(1); }
static inline void right(void) { opaque(1); }
APART static void merged(int which) { which ? left() : right(); }

APART static long crowded(long a, long b, long c, long d, long e, long f, long g, long h) {
    for (int i = 0; i < 3; i++) {
        a += both(b), b ^= twice(c), c -= thrice(d), d += opaque(e);
        e += both(f), f ^= twice(g), g -= thrice(h), h += opaque(a);
    }
    return a + b + c + d + e + f + g + h;
}

APART static long table(int n) {
    switch (n) {
    case 0: return twice(n);
    case 1: sink = thrice(n); /* fall through */
    case 2: return both(n);
    case 3: return opaque(n);
    case 4: return twice(opaque(n));
    case 5: return thrice(5) - 1;
    }
    return 0;
}

APART static long threaded(const char *code) {
    static void *const steps[] = {&&stop, &&add, &&scale};
    long value = 1;
    goto *steps[*code++ - '0'];
add:
    value += twice(value);
    goto *steps[*code++ - '0'];
scale:
    value *= thrice(value);
    goto *steps[*code++ - '0'];
stop:
    return value;
}

APART static double variadic(int count, ...) {
    va_list list;
    double sum = 0;
    va_start(list, count);
    while (count--) sum += va_arg(list, double) + twice(count);
    va_end(list);
    return sum;
}

APART static long frames(int size) {
    _Alignas(64) char aligned[64];
    long sum = 0;
    memset(aligned, size, sizeof aligned);
    for (int i = 1; i < 3; i++) {
        char varying[size + i], *more = alloca(size);
        varying[0] = more[0] = both(i);
        sum += opaque((long)varying - (long)varying) + more[0] + aligned[i];
    }
    return sum;
}

APART static long nested(long base) {
    long add(long x) { return base + twice(x); }
    return add(1) + add(2);
}

APART static int with_asm(int x) {
    __asm__ goto(JUMP_IF_ZERO : : "r"(x) : "cc" : zero);
    return twice(x);
zero:
    return thrice(7);
}

__attribute__((cold, noipa)) static void rare(void) { sink = 0; }

APART static long split(long x) {
    if (x > 5) {
        rare();
        x = both(x);
    }
    return twice(x);
}

static long recursive(long n) { return n < 2 ? n : recursive(n - 1) + recursive(n - 2); }

APART __attribute__((OTHER_CONVENTION)) static long windows(long a, double b) { return both(a) + b; }
APART __attribute__((optimize("O0"))) static long unoptimised(long x) { return both(x); }
APART __attribute__((OTHER_PROCESSOR)) static long targeted(long x) { return both(x); }
APART static long double extended(long double x) { return x * twice(2); }
long renamed(long x) __asm__("other_name");
APART long renamed(long x) { return twice(x); }

int main(void) {
    long sum = crowded(1, 2, 3, 4, 5, 6, 7, 8) + threaded("12120") + frames(9) + nested(4) + recursive(6);
    for (int i = 0; i < 8; i++) {
        merged(i & 1);
        sum += table(i) + with_asm(i) + split(i);
    }
    sum += windows(1, 2.0) + unoptimised(3) + targeted(4) + renamed(5);
    printf("%ld %g %Lg\n", sum, variadic(2, 0.5, 0.25), extended(1.5L));
    return 0;
}
