package attach

import "golang.org/x/sys/unix"

const (
	auditArchitecture = unix.AUDIT_ARCH_AARCH64
	epollWait         = unix.SYS_EPOLL_PWAIT
	currentFolder     = 1<<64 + unix.AT_FDCWD
	guarded           = unix.PROT_BTI
	futexRequeue      = 4
)

// processorCalls are the part of runtimeCalls that differs by processor.
var processorCalls = []systemCall{
	{"openat", unix.SYS_OPENAT, arguments{0: currentFolder, 2: openTrace | unix.O_CREAT}, false},
	{"openat", unix.SYS_OPENAT, arguments{0: currentFolder, 2: openTrace}, false},
	{"openat", unix.SYS_OPENAT, arguments{0: currentFolder, 2: unix.O_RDONLY | unix.O_CLOEXEC}, true},
	{"openat", unix.SYS_OPENAT, arguments{0: currentFolder, 2: unix.O_WRONLY | unix.O_CLOEXEC}, true},
	{"faccessat", unix.SYS_FACCESSAT, arguments{0: currentFolder}, false},
	{"newfstatat", unix.SYS_NEWFSTATAT, arguments{0: currentFolder}, false},
	{"ppoll", unix.SYS_PPOLL, arguments{1: 1}, true},
	{"mprotect", unix.SYS_MPROTECT, arguments{2: readExecute | guarded | unix.PROT_WRITE}, true},
	{"mprotect", unix.SYS_MPROTECT, arguments{2: readExecute | guarded}, true},
	{"futex", unix.SYS_FUTEX, arguments{1: futexRequeue | futexPrivate}, true},
	{"pipe2", unix.SYS_PIPE2, nil, true}, // these two stand in for process_vm_readv
	{"vmsplice", unix.SYS_VMSPLICE, nil, true},
	{"rt_sigreturn", unix.SYS_RT_SIGRETURN, nil, false}, // if cwrap is killed
}
