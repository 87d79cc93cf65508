/* The hooks in code for link-time optimisation. The wrapper fills in @UNIT@; see instrument/linktime.go. */
extern void __cyg_profile_func_enter(void *, void *) __asm__("__cyg_profile_func_enter.@UNIT@");
extern void __cyg_profile_func_exit(void *, void *) __asm__("__cyg_profile_func_exit.@UNIT@");
/* A call that is not inlined needs something to call, in case plain gcc links. */
CWRAP_STAND_IN_ __attribute__((__used__)) void cwrap_enter_(void *, void *) __asm__("__cyg_profile_func_enter.@UNIT@");
CWRAP_STAND_IN_ __attribute__((__used__)) void cwrap_exit_(void *, void *) __asm__("__cyg_profile_func_exit.@UNIT@");
void cwrap_enter_(void *__function, void *__caller) {}
void cwrap_exit_(void *__function, void *__caller) {}
