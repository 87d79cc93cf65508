/* What the rewriter and the linker put in a module, as docs/internals/binary-format.md describes it.
   arch/sites.h has what differs between processors. */
#ifndef CWRAP_LAYOUT_H
#define CWRAP_LAYOUT_H

#define LAYOUT_VERSION 1
#define NOTE_OWNER "cwrap"
#define NOTE_TYPE 1

#define MEMBER_MARK 0x2E
#define MEMBER_ON 0xE8
#define LIST_HEAD_SIZE 6
#define LIST_JUMP 0xE9

#define RECORD_SIZE 32
#define RECORD_ALIGNMENT 8
#define RECORD_EXIT 12
#define RECORD_NAMES 24
#define RECORD_FILE 28
#define NAMES_LOCAL 1
#define NAMES_WEAK 2
#define NAMES_LINE 4
#define NAMES_HEADER 8
#define NAMES_PACKED 16

#define PACKED_STAND_IN_SIZE 9
#define PACKED_FAR_IDENTIFIER 31
#define PACKED_FIRST_COPY 128
#define PACKED_MIN_COPY 4
#define PACKED_MAX_SIZE 16384

#define HOOKS_SIZE 64
#define HOOK_ENTER 0
#define HOOK_EXIT 1
#define HOOK_CONTROL 2
#define HOOK_MEMBERS 3

#define CONTROL_RESUME 1
#define CONTROL_LANDING 2
#define CONTROL_JUMP 3
#define CONTROL_SUSPEND 4
#define CONTROL_WAKE 5
#define CONTROL_LEAVE 6
#define CONTROL_SYSCALL 7
#define CONTROL_PRCTL 8
#define CONTROL_CLONE 9
#define CONTROL_CONFINE 10
#define CONTROL_CATCH 11
#define CONTROL_STUB_SIZE 8
#define CALLEE_MARK "callee:"

#define ENTRY_PADDING 0
#define ENTRY_HOST 1
#define ENTRY_MORE 2
#define ENTRY_RECORD 3
#define ENTRY_LIBRARY 4
#define ENTRY_STUBS 6

/* Bits of a slot's flags. Macros test SLOT_LOGGED; the rest of a slot is the runtime's own. */
#define SLOT_LOGGED 1
#define SLOT_GENERAL 2  /* the hand-written hooks must pass this function on */
#define SLOT_CAPTURED 4 /* they must too, but only for its values */
#define SLOT_MEMBER 8   /* only in an event's copy: it is a member of a shared site */
#define SLOT_FLAGS 4
#define SLOT_ENTRY 6

#ifndef __ASSEMBLER__
#include <stdint.h>

struct slot {
    uint32_t function;
    uint16_t flags;
    uint16_t entry; /* the low bits of the address after the function's own entry site */
};

/* Each field but the version is an offset from itself. */
struct note {
    uint32_t version;
    int32_t sites, sites_end, records, records_end, hooks, module, control;
};

static inline void *follow_offset(const void *field) { return (char *)field + *(const int32_t *)field; }

/* For an offset that ends an instruction, and counts from there. */
static inline void *follow_operand(const void *field) { return (char *)follow_offset(field) + sizeof(int32_t); }
#endif

#endif
