extern __inline __attribute__((__gnu_inline__, __no_instrument_function__, __artificial__))
void __cyg_profile_func_enter(void *__function, void *__caller __attribute__((__unused__))) {
    __asm__ __volatile__ __inline("# cwrap enter %p0" : : "X"(__function) : "memory");
}
extern __inline __attribute__((__gnu_inline__, __no_instrument_function__, __artificial__))
void __cyg_profile_func_exit(void *__function, void *__caller __attribute__((__unused__))) {
    __asm__ __volatile__ __inline("# cwrap exit %p0" : : "X"(__function) : "memory");
}
