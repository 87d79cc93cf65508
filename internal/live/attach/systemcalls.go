package attach

import (
	"slices"

	"golang.org/x/sys/unix"
)

// systemCall is one way in which a recording runtime calls the kernel.
type systemCall struct {
	name    string
	number  uint32
	args    arguments
	mayFail bool // the runtime does without it, or reports the failure
}

// arguments holds, by position, those that are always the same.
type arguments map[int]uint64

const (
	readWrite    = unix.PROT_READ | unix.PROT_WRITE
	readExecute  = unix.PROT_READ | unix.PROT_EXEC
	anonymous    = unix.MAP_PRIVATE | unix.MAP_ANONYMOUS
	openTrace    = unix.O_RDWR | unix.O_NONBLOCK | unix.O_CLOEXEC | unix.O_NOCTTY
	futexWait    = 0
	futexWake    = 1
	futexWakeOp  = 5
	futexPrivate = 128
)

// options are those for which the runtime makes more system calls. A filter that forbids them only rules the option out.
type options struct{ captures, breaks bool }

func (t *Target) optionsInUse() options { return options{t.Plan != nil, t.Break.Pattern != ""} }

func (o options) calls() []systemCall {
	calls := slices.Clone(runtimeCalls)
	if o.captures {
		calls = append(calls,
			systemCall{"process_vm_readv (for --args and --lines)", unix.SYS_PROCESS_VM_READV, nil, true},
			systemCall{"fcntl", unix.SYS_FCNTL, arguments{1: unix.F_SETLK}, true})
	}
	if o.breaks {
		calls = append(calls,
			systemCall{"tgkill (for --break)", unix.SYS_TGKILL, arguments{2: uint64(unix.SIGSTOP)}, false},
			systemCall{"rt_tgsigqueueinfo (for --break)", unix.SYS_RT_TGSIGQUEUEINFO, nil, false})
	}
	return calls
}

// runtimeCalls lists what the runtime of this or an earlier release can call while it is attached to.
// Tests hold it to the runtime's sources, and trace a program that may call nothing else.
var runtimeCalls = append([]systemCall{
	{"rt_sigprocmask", unix.SYS_RT_SIGPROCMASK, nil, false},
	{"getpid", unix.SYS_GETPID, nil, false},
	{"getppid", unix.SYS_GETPPID, nil, false},
	{"gettid", unix.SYS_GETTID, nil, false},
	{"kill", unix.SYS_KILL, arguments{1: 0}, false},
	{"tgkill", unix.SYS_TGKILL, arguments{2: 0}, false},
	{"futex", unix.SYS_FUTEX, arguments{1: futexWait}, false},
	{"futex", unix.SYS_FUTEX, arguments{1: futexWake}, false},
	{"futex", unix.SYS_FUTEX, arguments{1: futexWait | futexPrivate}, false},
	{"futex", unix.SYS_FUTEX, arguments{1: futexWake | futexPrivate}, false},
	{"futex", unix.SYS_FUTEX, arguments{1: futexWakeOp | futexPrivate}, true},
	{"clock_gettime", unix.SYS_CLOCK_GETTIME, arguments{0: unix.CLOCK_MONOTONIC}, false},
	{"clock_gettime", unix.SYS_CLOCK_GETTIME, arguments{0: unix.CLOCK_REALTIME}, false},
	{"clock_gettime", unix.SYS_CLOCK_GETTIME, arguments{0: unix.CLOCK_BOOTTIME}, false},
	{"clock_gettime", unix.SYS_CLOCK_GETTIME, arguments{0: unix.CLOCK_MONOTONIC_RAW}, false},
	{"getrlimit", unix.SYS_GETRLIMIT, nil, false},
	{"sigaltstack", unix.SYS_SIGALTSTACK, arguments{0: 0}, false},
	{"rt_sigaction", unix.SYS_RT_SIGACTION, arguments{1: 0}, false},
	{"rt_sigaction", unix.SYS_RT_SIGACTION, arguments{0: uint64(unix.SIGBUS)}, true},
	{"nanosleep", unix.SYS_NANOSLEEP, nil, true},
	{"restart_syscall", unix.SYS_RESTART_SYSCALL, nil, true}, // the kernel's, after ptrace has interrupted a timed wait
	{"rt_sigtimedwait", unix.SYS_RT_SIGTIMEDWAIT, nil, false},
	{"prctl", unix.SYS_PRCTL, arguments{0: unix.PR_GET_NAME}, true},
	{"rseq", unix.SYS_RSEQ, nil, true},
	{"membarrier", unix.SYS_MEMBARRIER, nil, true},

	{"mmap", unix.SYS_MMAP, arguments{2: readWrite, 3: anonymous}, false},
	{"mmap", unix.SYS_MMAP, arguments{2: readWrite, 3: anonymous | unix.MAP_FIXED}, false},
	{"mmap", unix.SYS_MMAP, arguments{2: readWrite, 3: unix.MAP_SHARED}, false},
	{"mmap", unix.SYS_MMAP, arguments{2: readWrite, 3: unix.MAP_SHARED | unix.MAP_FIXED}, false},
	{"mmap", unix.SYS_MMAP, arguments{2: readWrite, 3: anonymous | unix.MAP_NORESERVE}, true},
	{"mremap", unix.SYS_MREMAP, nil, true},
	{"munmap", unix.SYS_MUNMAP, nil, false},
	{"madvise", unix.SYS_MADVISE, arguments{2: unix.MADV_WIPEONFORK}, true},
	{"madvise", unix.SYS_MADVISE, arguments{2: unix.MADV_POPULATE_WRITE}, true},
	{"madvise", unix.SYS_MADVISE, arguments{2: unix.MADV_NOHUGEPAGE}, true},
	{"mprotect", unix.SYS_MPROTECT, arguments{2: readExecute | unix.PROT_WRITE}, true},
	{"mprotect", unix.SYS_MPROTECT, arguments{2: readExecute}, true},

	{"close", unix.SYS_CLOSE, nil, false},
	{"fstat", unix.SYS_FSTAT, nil, false},
	{"fstatfs", unix.SYS_FSTATFS, nil, true},
	{"fcntl", unix.SYS_FCNTL, arguments{1: unix.F_DUPFD_CLOEXEC}, false},
	{"fcntl", unix.SYS_FCNTL, arguments{1: unix.F_GETLK}, false},
	{"fcntl", unix.SYS_FCNTL, arguments{1: unix.F_SETLKW}, false},
	{"read", unix.SYS_READ, nil, true},
	{"write", unix.SYS_WRITE, arguments{0: 2}, true},
	{"fallocate", unix.SYS_FALLOCATE, arguments{1: 0}, false},
	{"pwrite64", unix.SYS_PWRITE64, nil, false},
	{"pwritev", unix.SYS_PWRITEV, nil, false},
}, processorCalls...)
