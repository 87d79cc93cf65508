/* Starts an executable's runtime before any library's constructor. Libraries may not have this section. */
void cwrap_module_start(int argc, char **argv, char **environment);

__attribute__((used, section(".preinit_array"))) static void (*start)(int, char **, char **) = cwrap_module_start;
