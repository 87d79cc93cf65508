/* What only an executable gets: a start before any other code, and thread-local data. A library may have no .preinit_array,
   and its thread-local data would use up the little room that the loader keeps for other libraries. */
void cwrap_start_executable(char **environment, void **thread_state);

static __thread void *thread_state __attribute__((tls_model("local-exec")));

static void start(int argc, char **argv, char **environment) {
    (void)argc, (void)argv;
    cwrap_start_executable(environment, &thread_state);
}

__attribute__((used, section(".preinit_array"))) static void (*entry)(int, char **, char **) = start;
