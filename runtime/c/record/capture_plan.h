/* The layout of a plan chunk, and the instructions of its programs. A test holds them to internal/format/captureplan. */
#ifndef CWRAP_CAPTURE_PLAN_H
#define CWRAP_CAPTURE_PLAN_H

#include "arch/registers.h"
#include "base/trace_format.h"

#define PLAN_STACK_DEPTH 16
#define PLAN_TEXT_LIMIT 80
#define PLAN_VARIABLES 16
#define PLAN_NESTING 12

#define PLAN_END 0
#define PLAN_CONSTANT 1
#define PLAN_REGISTER 2
#define PLAN_BIAS 3
#define PLAN_LOAD 4
#define PLAN_ADD 5
#define PLAN_SUBTRACT 6
#define PLAN_MULTIPLY 7
#define PLAN_AND 8
#define PLAN_OR 9
#define PLAN_XOR 10
#define PLAN_SHIFT_LEFT 11
#define PLAN_SHIFT_RIGHT 12
#define PLAN_SHIFT_SIGNED 13
#define PLAN_NUMBER 14
#define PLAN_STRING 15
#define PLAN_TEXT 16
#define PLAN_CALLER 17
#define PLAN_DIVIDE 18
#define PLAN_BELOW 19
#define PLAN_REQUIRE 20
#define PLAN_STORE 21
#define PLAN_VARIABLE 22
#define PLAN_CHOOSE 23
#define PLAN_REPEAT 24
#define PLAN_NEXT_NODE 25
#define PLAN_ERRNO 26
#define PLAN_MEMBER 27
#define PLAN_SITE 28

#define ITEM_MISSING 0
#define ITEM_NUMBER 1
#define ITEM_TEXT 2
#define ITEM_CUT_TEXT 3

struct plan_site {
    uint64_t address;
    uint32_t entry;   /* how to print the values; 0 if there are none */
    uint32_t program; /* its offset from the end of the chunk's header */
};

struct plan {
    struct chunk chunk;
    uint32_t count;
    uint32_t entries; /* the offset of what only readers need; the programs end there */
    struct plan_site sites[];
};

#endif
