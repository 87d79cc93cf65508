extern int cwrap_log_verbosity __attribute__((__visibility__("hidden")));
extern int cwrap_log_output_on_valgrind __attribute__((__visibility__("hidden")));
extern __thread int cor_id __asm__("cwrap_cor_id");
extern void cwrap_log_verbosity_set(const char *) __attribute__((__visibility__("hidden"), __nothrow__));
extern void cwrap_log_quiet_until(const char *) __attribute__((__visibility__("hidden"), __nothrow__));
extern void cwrap_log_stats(void) __attribute__((__visibility__("hidden"), __nothrow__));
extern void cwrap_log_start(void) __attribute__((__visibility__("hidden"), __nothrow__));
extern void cwrap_log_stop(void) __attribute__((__visibility__("hidden"), __nothrow__));
extern void cwrap_log_snapshot(const char *) __attribute__((__visibility__("hidden"), __nothrow__));
extern void cwrap_log(const char *, ...)
    __attribute__((__visibility__("hidden"), __nothrow__, __format__(__printf__, 1, 2)));
extern char *cwrap_log_dump_hex(const void *, long, long) __attribute__((__visibility__("hidden"), __nothrow__));
extern int cwrap_log_wants(const void *) __attribute__((__visibility__("hidden"), __nothrow__));
extern void cwrap_log_message(const void *, int, const char *, ...)
    __attribute__((__visibility__("hidden"), __nothrow__, __format__(__printf__, 3, 4)));
extern int cwrap_asprintf_(char **, const char *, ...) __asm__("asprintf")
    __attribute__((__visibility__("default"), __format__(__printf__, 2, 3)));
extern int cwrap_printf_(const char *, ...) __asm__("printf") __attribute__((__visibility__("default")));
extern int cwrap_dprintf_(int, const char *, ...) __asm__("dprintf") __attribute__((__visibility__("default")));
extern int *cwrap_errno_(void) __asm__("__errno_location") __attribute__((__visibility__("default")));
extern char *cwrap_strerror_(int) __asm__("strerror") __attribute__((__visibility__("default")));
