/* Exit hooks give a C++ function a clean-up, and so a need for libstdc++ that it may not have had. A program that
   is linked without that library gets this from an archive. C's personality routine runs clean-ups too. */
#include "processor.h"

    .text
    .globl __gxx_personality_v0
    .hidden __gxx_personality_v0
    .type __gxx_personality_v0, @function
__gxx_personality_v0:
    FORWARD_TO __gcc_personality_v0
    .size __gxx_personality_v0, . - __gxx_personality_v0

    .section .note.GNU-stack, "", @progbits
