/* What the rewriter would add, for code that may never meet it. As there, each has a section of its own name,
   by which the link knows it after objcopy. */
CWRAP_STAND_IN_ __attribute__((__section__(".text.cwrap_log_verbosity_set")))
void cwrap_log_verbosity_set(const char *__clauses) {}
CWRAP_STAND_IN_ __attribute__((__section__(".text.cwrap_log_quiet_until")))
void cwrap_log_quiet_until(const char *__name) {}
CWRAP_STAND_IN_ __attribute__((__section__(".text.cwrap_log_stats")))
void cwrap_log_stats(void) {}
CWRAP_STAND_IN_ __attribute__((__section__(".text.cwrap_log_start")))
void cwrap_log_start(void) {}
CWRAP_STAND_IN_ __attribute__((__section__(".text.cwrap_log_stop")))
void cwrap_log_stop(void) {}
CWRAP_STAND_IN_ __attribute__((__section__(".text.cwrap_log_snapshot")))
void cwrap_log_snapshot(const char *__why) {}
CWRAP_STAND_IN_ __attribute__((__section__(".text.cwrap_log")))
void cwrap_log(const char *__format, ...) {}
CWRAP_STAND_IN_ __attribute__((__section__(".text.cwrap_log_dump_hex")))
char *cwrap_log_dump_hex(const void *__bytes, long __length, long __most) { return (char *)"n/a"; }
CWRAP_STAND_IN_ __attribute__((__section__(".text.cwrap_log_wants")))
int cwrap_log_wants(const void *__record) { return 0; }
CWRAP_STAND_IN_ __attribute__((__section__(".text.cwrap_log_message")))
void cwrap_log_message(const void *__record, int __kind, const char *__format, ...) {}
__attribute__((__weak__, __section__(".data.cwrap_log_verbosity"))) int cwrap_log_verbosity = 1;
__attribute__((__weak__, __section__(".data.cwrap_log_output_on_valgrind"))) int cwrap_log_output_on_valgrind = 0;
