/* What the rewriter would add, for code that may never meet it. */
CWRAP_STAND_IN_ void cwrap_log_verbosity_set(const char *__clauses) {}
CWRAP_STAND_IN_ void cwrap_log_quiet_until(const char *__name) {}
CWRAP_STAND_IN_ void cwrap_log_stats(void) {}
CWRAP_STAND_IN_ void cwrap_log(const char *__format, ...) {}
CWRAP_STAND_IN_ char *cwrap_log_dump_hex(const void *__bytes, long __length, long __most) { return (char *)"n/a"; }
CWRAP_STAND_IN_ int cwrap_log_wants(const void *__record) { return 0; }
CWRAP_STAND_IN_ void cwrap_log_message(const void *__record, int __kind, const char *__format, ...) {}
__attribute__((__weak__)) int cwrap_log_verbosity = 1;
__attribute__((__weak__)) int cwrap_log_output_on_valgrind = 0;
