package attach

import "golang.org/x/sys/unix"

const (
	auditArchitecture = unix.AUDIT_ARCH_X86_64
	epollWait         = unix.SYS_EPOLL_WAIT
)

// processorCalls are the part of runtimeCalls that differs by processor.
var processorCalls = []systemCall{
	{"open", unix.SYS_OPEN, arguments{1: openTrace | unix.O_CREAT}, false},
	{"open", unix.SYS_OPEN, arguments{1: openTrace}, false},
	{"open", unix.SYS_OPEN, arguments{1: unix.O_RDONLY | unix.O_CLOEXEC}, true},
	{"open", unix.SYS_OPEN, arguments{1: unix.O_WRONLY | unix.O_CLOEXEC}, true},
	{"access", unix.SYS_ACCESS, nil, false},
	{"stat", unix.SYS_STAT, nil, false},
	{"poll", unix.SYS_POLL, nil, true},
}
