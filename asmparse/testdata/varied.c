/* Makes gcc write many kinds of instruction and operand. */
#include <stdarg.h>
#include <stdint.h>

struct block { long words[40]; char tag; };
extern int outside(const void *, ...);
extern long table[];
static __thread int per_thread;
static volatile short flag;

#define ARITHMETIC(type, name) \
    type name(type *p, long i, type x) { \
        p[i] += x; p[i + 3] ^= 77; p[2] = p[i] < x ? p[1] : x; \
        return (p[5] / x) * (p[6] % 9) - (p[7] << x) + (p[8] >> 1) + !x + ~p[9] - -p[10]; \
    }
ARITHMETIC(int8_t, bytes)
ARITHMETIC(uint16_t, words)
ARITHMETIC(int32_t, doublewords)
ARITHMETIC(uint64_t, quadwords)
ARITHMETIC(__int128, octwords)

#define FLOATING(type, name) \
    long name(type *p, int i, type x) { p[i] = p[0] * x + i / p[1] - 0.3; return x > p[2] ? (long)p[3] : (unsigned)-x; }
FLOATING(float, singles)
FLOATING(double, doubles)
FLOATING(long double, extended)

void saxpy(float *restrict y, const float *x, float a, int n) { for (int i = 0; i < n; i++) y[i] += a * x[i]; }
void widen(int *restrict to, const short *from) { for (int i = 0; i < 64; i++) to[i] = from[i] * 3 + 1; }

int bits(unsigned long x) { return __builtin_clzl(x) + __builtin_ctz(x) + __builtin_bswap32(x) + (x >> 7 | x << 57); }

int atomics(int *p, int old) {
    __atomic_compare_exchange_n(p, &old, 5, 0, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
    return __atomic_fetch_add(p, 2, __ATOMIC_SEQ_CST) + __atomic_exchange_n(p, old, __ATOMIC_SEQ_CST) + ++per_thread;
}

void blocks(struct block *to, const struct block *from) { to[0] = *from; to[1] = (struct block){0}; outside(to, *from); }

double variadic(int n, ...) {
    char buffer[n];
    va_list list;
    va_start(list, n);
    double sum = va_arg(list, double) + va_arg(list, long) + outside(buffer);
    va_end(list);
    return sum;
}

int branches(int n, int (**callbacks)(void)) {
    static void *const labels[] = {&&even, &&odd};
    switch (n) {
    case 0: return outside("zero");
    case 1: return table[n + flag];
    case 2: return callbacks[3]();
    case 3: return outside(branches, 0x123456789abcdef);
    case 4: flag = -2; break;
    case 5: outside(&table[4]); break;
    }
    goto *labels[n & 1];
even: return flag;
odd: return -flag;
}
