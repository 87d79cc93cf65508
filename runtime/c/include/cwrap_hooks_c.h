struct __cwrap_code { char __first, __bytes[]; };
extern void __cwrap_elsewhere(void) __attribute__((__weak__));
extern __inline __attribute__((__gnu_inline__, __no_instrument_function__, __artificial__))
void __cyg_profile_func_enter(void *__function, void *__caller __attribute__((__unused__))) {
    if (__builtin_constant_p(__function == (void *)__cwrap_elsewhere))
        __asm__ __volatile__ __inline("# cwrap enter at %0" : "=rm"(((struct __cwrap_code *)__function)->__bytes) : : "memory");
    else
        __asm__ __volatile__ __inline("# cwrap enter %p0" : : "X"(__function) : "memory");
}
extern __inline __attribute__((__gnu_inline__, __no_instrument_function__, __artificial__))
void __cyg_profile_func_exit(void *__function, void *__caller __attribute__((__unused__))) {
    if (__builtin_constant_p(__function == (void *)__cwrap_elsewhere))
        __asm__ __volatile__ __inline("# cwrap exit at %0" : "=rm"(((struct __cwrap_code *)__function)->__bytes) : : "memory");
    else
        __asm__ __volatile__ __inline("# cwrap exit %p0" : : "X"(__function) : "memory");
}
