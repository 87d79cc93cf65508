// Command bench measures the cwrap on PATH beside plain gcc, -finstrument-functions and uftrace, and prints
// Markdown tables. docs/performance.md describes the method.
package main

import (
	"embed"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"regexp"
)

//go:embed workloads
var sources embed.FS

// sections run in this order, and each adds rows to the tables.
var sections = []struct {
	name    string
	measure func(*lab)
}{
	{"off", measureOff},
	{"instructions", measureInstructions},
	{"record", measureRecording},
	{"all-calls", measureAllCalls},
	{"options", measureOptions},
	{"compile", measureCompiling},
	{"rewrite", measureRewriting},
	{"start", measureStartUp},
	{"size", measureSize},
	{"aarch64", measureAarch64},
	{"sections", measureManySections},
	{"modes", measureModes},
	{"read", measureReading},
	{"pack", measurePacking},
	{"large", measureLarge},
	{"growth", measureGrowth},
}

func main() {
	only := flag.String("only", "", "run only the sections that match this regular expression")
	rounds := flag.Int("rounds", 7, "how often to run each command")
	parent := flag.String("dir", "build", "where to put a working folder; it needs 8 GB, on the disk to measure")
	flag.Parse()
	if err := run(*only, *rounds, *parent); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(only string, rounds int, parent string) error {
	chosen, err := regexp.Compile(only)
	if err != nil {
		return err
	}
	if rounds < 1 {
		return fmt.Errorf("-rounds %d: there must be at least one", rounds)
	}
	workloads, err := fs.Sub(sources, "workloads")
	if err != nil {
		return err
	}
	l, err := newLab(parent, rounds, workloads)
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(l.dir) }()
	for _, section := range sections {
		if chosen.MatchString(section.name) && l.err == nil {
			fmt.Fprintln(os.Stderr, "measuring:", section.name)
			section.measure(l)
		}
	}
	if l.err != nil {
		return l.err
	}
	return l.report.write(os.Stdout)
}
