package attach

import (
	"encoding/binary"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"cwrap/internal/live/launch"
	"cwrap/internal/testenv"
	"cwrap/internal/trace"
	"cwrap/runtime"
)

func statement(code uint16, k uint32) unix.SockFilter { return unix.SockFilter{Code: code, K: k} }
func loadData(offset uint32) unix.SockFilter          { return statement(unix.BPF_LD|unix.BPF_ABS, offset) }

func branch(operation uint16, k uint32, ifTrue, ifFalse int) unix.SockFilter {
	return unix.SockFilter{Code: unix.BPF_JMP | operation, K: k, Jt: uint8(ifTrue), Jf: uint8(ifFalse)}
}

var (
	allow = statement(unix.BPF_RET, unix.SECCOMP_RET_ALLOW)
	kill  = statement(unix.BPF_RET, unix.SECCOMP_RET_KILL_PROCESS)
)

func TestFiltersAreJudgedForEveryUnknownArgument(t *testing.T) {
	call := systemCall{number: 10, args: arguments{1: 5<<32 | 6}, mayFail: true}
	const unknown, low, high = dataArguments, dataArguments + 8, dataArguments + 12
	type filter = []unix.SockFilter
	onlyIf := func(operation uint16, k uint32, first ...unix.SockFilter) filter {
		return append(first, branch(operation, k, 0, 1), allow, kill)
	}
	for name, test := range map[string]struct {
		filter filter
		want   bool
	}{
		"number":             {onlyIf(unix.BPF_JEQ, 10, loadData(dataNumber)), true},
		"other number":       {onlyIf(unix.BPF_JGT, 10, loadData(dataNumber)), false},
		"architecture":       {onlyIf(unix.BPF_JEQ, auditArchitecture, loadData(dataArchitecture)), true},
		"high half":          {onlyIf(unix.BPF_JEQ, 5, loadData(high)), true},
		"bit":                {onlyIf(unix.BPF_JSET, 1, loadData(low)), false},
		"masked":             {onlyIf(unix.BPF_JEQ, 2, loadData(low), statement(unix.BPF_ALU|unix.BPF_AND, 3)), true},
		"unknown argument":   {onlyIf(unix.BPF_JEQ, 0, loadData(unknown)), false},
		"caller's address":   {onlyIf(unix.BPF_JEQ, 0, loadData(8)), false},
		"allowed either way": {filter{loadData(unknown), branch(unix.BPF_JEQ, 0, 0, 1), allow, allow}, true},
		"kept in memory": {onlyIf(unix.BPF_JEQ, 6,
			loadData(low), statement(unix.BPF_ST, 3), loadData(unknown), statement(unix.BPF_LD|unix.BPF_MEM, 3)), true},
		"differs by path": {onlyIf(unix.BPF_JEQ, 1, loadData(unknown), branch(unix.BPF_JEQ, 0, 0, 2),
			statement(unix.BPF_LD|unix.BPF_IMM, 1), statement(unix.BPF_JMP|unix.BPF_JA, 1), statement(unix.BPF_LD|unix.BPF_IMM, 2)), false},
		"computed result": {filter{statement(unix.BPF_LD|unix.BPF_IMM, allow.K), statement(unix.BPF_RET|unix.BPF_A, 0)}, true},
		"division":        {filter{loadData(unknown), statement(unix.BPF_MISC|unix.BPF_TAX, 0), statement(unix.BPF_ALU|unix.BPF_DIV|unix.BPF_X, 0), allow}, false},
		"an error":        {filter{statement(unix.BPF_RET, unix.SECCOMP_RET_ERRNO|uint32(unix.EPERM))}, true},
		"false success":   {filter{statement(unix.BPF_RET, unix.SECCOMP_RET_ERRNO)}, false},
		"a supervisor":    {filter{statement(unix.BPF_RET, unix.SECCOMP_RET_USER_NOTIF)}, false},
	} {
		if got := permits(test.filter, call); got != test.want {
			t.Errorf("%s: got %v", name, got)
		}
	}
}

// notWhileAttached lists the system calls that only the text log or a new trace file need.
var notWhileAttached = []string{
	"exit_group", "fchmod", "ftruncate", "getcwd", "readlink", "readlinkat", "sched_yield", "writev",
}

func TestEverySystemCallOfTheRuntimeIsListed(t *testing.T) {
	const definesSYSCALL = "c/base/system.h"
	use := regexp.MustCompile(`SYSCALL\((\w+)`)
	err := fs.WalkDir(runtime.Sources, ".", func(path string, entry fs.DirEntry, err error) error {
		isForeign := strings.Contains(path, "/arch/") && !strings.Contains(path, "/arch/"+testenv.Target()+"/")
		if err != nil || isForeign || entry.IsDir() || path == definesSYSCALL {
			return err
		}
		source, err := fs.ReadFile(runtime.Sources, path)
		for _, match := range use.FindAllStringSubmatch(string(source), -1) {
			isListed := slices.ContainsFunc(options{true, true}.calls(), func(call systemCall) bool { return strings.Fields(call.name)[0] == match[1] })
			if !isListed && !slices.Contains(notWhileAttached, match[1]) {
				t.Errorf("%s calls %s: add that to runtimeCalls, or to notWhileAttached", path, match[1])
			}
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestEveryCallCanBeTriedOut(t *testing.T) {
	if !testenv.IsPrivileged() {
		t.Skip("a seccomp filter may forbid some")
	}
	if err := tryOwnFilters(options{true, true}); err != nil {
		t.Error(err)
	}
}

// allowOnly returns a filter that kills for anything but these calls with these arguments.
func allowOnly(calls []systemCall) (filter []unix.SockFilter) {
	for _, call := range calls {
		filter = append(filter, loadData(dataNumber), branch(unix.BPF_JEQ, call.number, 0, 2*len(call.args)+1))
		for i, position := range slices.Sorted(maps.Keys(call.args)) {
			left := len(call.args) - i - 1
			filter = append(filter, loadData(uint32(dataArguments+8*position)), branch(unix.BPF_JEQ, uint32(call.args[position]), 0, 2*left+1))
		}
		filter = append(filter, allow)
	}
	return append(filter, kill)
}

func TestTheListedCallsAreEnough(t *testing.T) {
	if !testenv.IsPrivileged() {
		t.Skip("reading a seccomp filter needs root")
	}
	own := []systemCall{{number: unix.SYS_WRITE, args: arguments{0: 1}}, {number: unix.SYS_EXIT_GROUP}}
	filter, err := binary.Append(nil, binary.LittleEndian, allowOnly(slices.Concat(runtimeCalls, own)))
	path := filepath.Join(t.TempDir(), "filter")
	if err = errors.Join(err, os.WriteFile(path, filter, 0o600)); err != nil {
		t.Fatal(err)
	}
	whileWaiting(t, build(t, "only", "-pthread"), path, func(pid int) {
		target, errFind := Find(pid)
		file, errCreate := launch.Create(path+".trace", launch.Options{RecordingOptions: trace.RecordingOptions{Watched: true}})
		if err := errors.Join(errFind, errCreate); err != nil {
			t.Fatal(err)
		}
		if err := target.Start(file, &launch.Mode{}); err != nil {
			t.Fatal(err)
		}
		const pastGrowingChunks = 4 << 20
		for deadline := time.Now().Add(waitLimit); file.Size() < pastGrowingChunks; time.Sleep(time.Millisecond) {
			if !target.Alive() || time.Now().After(deadline) {
				t.Fatal("the program was killed, or does not record")
			}
		}
		if err := errors.Join(target.Stop(file), file.Close()); err != nil {
			t.Fatal(err)
		}
	})
}
