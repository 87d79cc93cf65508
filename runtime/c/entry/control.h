/* How cwrap attach talks to the runtime. A test holds these numbers to internal/live/attach. */
#ifndef CWRAP_CONTROL_H
#define CWRAP_CONTROL_H

#define REQUEST_START 1
#define REQUEST_STOP 2
#define REQUEST_RELEASE 3

#define RESULT_DONE 0
#define RESULT_BUSY 1
#define RESULT_ALREADY_TRACING 2
#define RESULT_CANNOT_OPEN 3
#define RESULT_CANNOT_SWITCH 4
#define RESULT_BAD_REQUEST 5
#define RESULT_HOLDING 6 /* started, and threads wait for REQUEST_RELEASE */
#define RESULT_TOO_LATE 7

#define RED_ZONE 128 /* what cwrap leaves alone below the stack pointer of the thread that it stops */

#ifndef __ASSEMBLER__
/* Serves a request in this copy of the runtime. */
long cwrap_handle_request(long request, const char *settings);
#endif

#endif
