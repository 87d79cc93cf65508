struct __cwrap_code { char __first, __bytes[]; };
extern __inline __attribute__((__gnu_inline__, __no_instrument_function__, __artificial__))
void __cyg_profile_func_enter(void *__function, void *__caller __attribute__((__unused__))) {
    __asm__ __volatile__ __inline("# cwrap enter at %0" : "=rm"(((struct __cwrap_code *)__function)->__bytes) : : "memory");
}
extern __inline __attribute__((__gnu_inline__, __no_instrument_function__, __artificial__))
void __cyg_profile_func_exit(void *__function, void *__caller __attribute__((__unused__))) {
    __asm__ __volatile__ __inline("# cwrap exit at %0" : "=rm"(((struct __cwrap_code *)__function)->__bytes) : : "memory");
}
