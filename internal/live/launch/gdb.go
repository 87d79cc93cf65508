package launch

import (
	"errors"
	"fmt"
	"os"
	"slices"

	"golang.org/x/sys/unix"

	"cwrap/internal/base/terminal"
)

// highestShellDescriptor is the last that every shell can redirect.
const highestShellDescriptor = 9

// FindGDB returns the start of a command line for gdb.
func FindGDB() (Program, error) {
	gdb, err := Find([]string{"gdb", "-quiet"})
	if err != nil {
		return gdb, errors.New("--gdb needs gdb, which is not on PATH")
	}
	return gdb, nil
}

// UnderGDB returns a command line that runs the program in gdb. The program keeps cwrap's standard input, and gdb
// reads the terminal: it would run any other input as commands.
func (p Program) UnderGDB() (Program, error) {
	gdb, err := FindGDB()
	if err != nil {
		return gdb, err
	}
	if !terminal.IsTerminal(os.Stdin) {
		if err := gdb.divertInput(); err != nil {
			return gdb, err
		}
	}
	gdb.Args = slices.Concat(gdb.Args, []string{"-return-child-result", "-ex", "run", "--args", p.Path}, p.Args[1:])
	return gdb, nil
}

// divertInput gives gdb the terminal as its input, and cwrap's on a spare descriptor, from which a shell puts it back.
func (p *Program) divertInput() error {
	keyboard, err := os.OpenFile("/dev/tty", os.O_RDWR, 0)
	if err != nil {
		return errors.New("--gdb needs a terminal for gdb's commands, since standard input is the program's; " +
			"in a script, run gdb yourself with CWRAP_BREAK set")
	}
	p.descriptors[0] = keyboard
	for isInherited(len(p.descriptors)) {
		p.descriptors = append(p.descriptors, os.NewFile(uintptr(len(p.descriptors)), "inherited"))
	}
	spare := len(p.descriptors)
	if spare > highestShellDescriptor {
		return fmt.Errorf("--gdb with redirected input needs a free descriptor below %d", highestShellDescriptor+1)
	}
	p.descriptors = append(p.descriptors, os.Stdin)
	p.Args = append(p.Args, "-ex", fmt.Sprintf(`set exec-wrapper /bin/sh -c 'exec "$0" "$@" <&%d %[1]d<&-'`, spare))
	return nil
}

// isInherited tells the descriptors that cwrap was started with from its own, which all close on exec.
func isInherited(descriptor int) bool {
	flags, err := unix.FcntlInt(uintptr(descriptor), unix.F_GETFD, 0)
	return err == nil && flags&unix.FD_CLOEXEC == 0
}
