/* What the link's objects need of each processor. One object without the note of its branch protection turns that off for
   the whole module. */
#ifdef __x86_64__
#include <cet.h>

.macro FORWARD_TO function
    _CET_ENDBR
    jmp \function@PLT
.endm

#else
    .pushsection .note.gnu.property, "a"
    .balign 8
    .long 4, 16, 5 /* NT_GNU_PROPERTY_TYPE_0 */
    .asciz "GNU"
    .long 0xc0000000, 4 /* GNU_PROPERTY_AARCH64_FEATURE_1_AND */
#ifdef __ARM_FEATURE_GCS_DEFAULT
    .long 7, 0 /* BTI, PAC and GCS */
#else
    .long 3, 0 /* BTI and PAC */
#endif
    .popsection

.macro FORWARD_TO function
    hint 34 /* bti c */
    b \function
.endm
#endif
