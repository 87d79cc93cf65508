package doctor

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"golang.org/x/sys/unix"

	"cwrap/internal/base/cache"
	"cwrap/internal/base/human"
)

// CheckMachine builds and traces tiny programs, prints what works, and reports whether tracing does.
func CheckMachine(ctx context.Context, out io.Writer) (canTrace bool, err error) {
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)
	defer stop()
	w := &workspace{printer: newPrinter(out), ctx: ctx}
	if w.cwrap, err = os.Executable(); err != nil {
		return false, err
	}
	if w.dir, err = os.MkdirTemp("", "cwrap-doctor-"); err != nil {
		return false, fmt.Errorf("cannot make a temporary folder (TMPDIR says where): %w", err)
	}
	defer func() { err = errors.Join(err, os.RemoveAll(w.dir)) }()

	w.heading("Toolchain")
	compilers := w.checkToolchain()
	checkCache(w.printer)
	if len(compilers) > 0 {
		w.heading("Trial builds")
		w.runTrials(compilers)
	}
	if w.foreign != "" {
		w.heading("Kernel of this machine, not of the one that you build for")
	} else {
		w.heading("Kernel")
	}
	checkRseq(w.printer)
	checkPtraceScope(w.printer)

	switch {
	case ctx.Err() != nil:
		return false, w.err
	case w.counts[failure] > 0:
		w.heading("Tracing cannot work until what failed is put right.")
	case w.foreign != "":
		w.heading("Building for " + w.foreign + " works. Tracing there was not tried.")
	case w.counts[warning] > 0:
		w.heading("Tracing works, with " + human.Plural(w.counts[warning], "warning") + ".")
	default:
		w.heading("Tracing works.")
	}
	return w.counts[failure] == 0, w.err
}

func checkCache(p *printer) {
	store, err := cache.Open()
	switch {
	case err != nil:
		p.finding(failure, "cache", err.Error())
	case len(store.Refused) > 0:
		p.finding(warning, "cache", store.Dir, "The first choice was passed over: "+store.Refused[0].Error())
	default:
		p.finding(good, "cache", store.Dir)
	}
}

func checkRseq(p *printer) {
	// A kernel that has the call refuses these arguments.
	if _, _, errno := unix.Syscall6(unix.SYS_RSEQ, 0, 0, 0, 0, 0, 0); errno == unix.EINVAL {
		p.finding(good, "rseq", "available, so recording takes its fast path")
	} else {
		p.finding(warning, "rseq", "not available, so each traced call is much slower",
			"It needs Linux 4.18, and a sandbox that allows the system call.")
	}
}

func checkPtraceScope(p *printer) {
	scope, _ := os.ReadFile("/proc/sys/kernel/yama/ptrace_scope")
	g, text := describePtraceScope(string(scope[:min(len(scope), 1)]), os.Geteuid() == 0)
	p.finding(g, "ptrace scope", text)
}

func describePtraceScope(scope string, isRoot bool) (grade, string) {
	switch {
	case scope == "":
		return good, "no limit, since the kernel has no Yama"
	case scope == "0":
		return good, "0, so attach reaches your own processes"
	case scope == "3":
		return warning, "3, which forbids attach until the next boot"
	case isRoot:
		return good, scope + ", so only root can attach"
	}
	return warning, scope + ", so attach needs root, or: sudo sysctl kernel.yama.ptrace_scope=0"
}
