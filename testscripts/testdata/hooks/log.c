/* Hooks that write what gcc really passes to the file "events". */
#include <stdio.h>

extern char __executable_start;

static void put(void *function, long is_exit) {
    static FILE *events;
    if (!events) events = fopen("events", "w");
    long event = ((char *)function - &__executable_start) * 2 + is_exit;
    fwrite(&event, sizeof event, 1, events);
}

void __cyg_profile_func_enter(void *function, void *site) { put(function, 0); }
void __cyg_profile_func_exit(void *function, void *site) { put(function, 1); }
