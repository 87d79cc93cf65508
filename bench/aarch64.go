package main

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"

	"cwrap/internal/testenv"
)

// measureAarch64 gives only counts and sizes, since an emulator's times mean nothing.
func measureAarch64(l *lab) {
	if missing := testenv.Missing(testenv.Cross("gcc"), testenv.Cross("g++"), testenv.Emulator); missing != nil {
		fmt.Fprintln(os.Stderr, "left out, for lack of", strings.Join(missing, ", "))
		return
	}
	details := l.report.table("On aarch64, over plain gcc's", "workload", "instructions with tracing off", "stripped size")
	size := func(program string) float64 {
		l.run(testenv.Cross("strip") + " -o out.stripped " + program)
		return l.size("out.stripped")
	}
	for _, w := range []workload{js, image, jsonText} {
		w.name, w.compiler = w.name+"-aarch64", testenv.Cross(w.compiler)
		with, without := l.program(w, traced), l.program(w, plain)
		ratio := l.countEmulated(with+"1") / l.countEmulated(without+"1")
		details.add(strings.TrimSuffix(w.name, "-aarch64"), fmt.Sprintf("%.3f", ratio), series{size(with) / size(without)})
	}
}

// countEmulated returns the number of instructions that a command runs under qemu.
func (l *lab) countEmulated(line string) float64 {
	if l.err != nil {
		return 0
	}
	words := testenv.Emulate(append([]string{"-d", "in_asm,exec,nochain"}, strings.Fields(line)...)...)
	cmd := exec.Command(words[0], words[1:]...)
	cmd.Dir = l.dir
	log, err := cmd.StderrPipe()
	if err == nil {
		err = cmd.Start()
	}
	if l.check(err); err != nil {
		return 0
	}
	count, err := sumBlocks(log)
	l.check(err)
	l.check(cmd.Wait())
	return count
}

// sumBlocks reads qemu's log. It lists the instructions of a block once, and then has a line for each run of that block.
func sumBlocks(log io.Reader) (total float64, err error) {
	sizes, listed := map[string]int{}, 0
	lines := bufio.NewScanner(log)
	for lines.Scan() {
		switch line := lines.Text(); {
		case strings.HasPrefix(line, "0x"):
			listed++
		case strings.HasPrefix(line, "Trace "):
			if listed > 0 {
				sizes[line], listed = listed, 0
			}
			total += float64(sizes[line])
		}
	}
	return total, lines.Err()
}
