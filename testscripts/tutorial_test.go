package testscripts

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"cwrap/internal/testenv"
)

// TestTutorial runs each "$ command" of the tutorial, which must print what stands below it.
func TestTutorial(t *testing.T) {
	t.Parallel()
	testenv.Need(t, "gcc", "sed")
	page, err := os.ReadFile("../docs/tutorial.md")
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("../examples/tutorial")); err != nil {
		t.Fatal(err)
	}
	runPage(t, string(page), dir, "")
}

// TestReferencePages does the same for the pages that have their own program, and show standard error too.
func TestReferencePages(t *testing.T) {
	t.Parallel()
	testenv.Need(t, "gcc")
	for name, program := range map[string]string{"tracing.md": "sum.c", "log-reference.md": "bill.c"} {
		page, err := os.ReadFile("../docs/" + name)
		if err != nil {
			t.Fatal(err)
		}
		_, source, _ := strings.Cut(string(page), "```c\n")
		source, _, _ = strings.Cut(source, "```")
		dir := t.TempDir()
		if err := os.WriteFile(filepath.Join(dir, program), []byte(source), 0o600); err != nil {
			t.Fatal(err)
		}
		runPage(t, string(page), dir, "exec 2>&1; ")
	}
}

func TestReadme(t *testing.T) {
	t.Parallel()
	testenv.Need(t, "gcc", "make")
	page, err := os.ReadFile("../README.md")
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	runIn(t, "../examples/calculator", nil, "cp", "Makefile", "calculator.c", "scanner.c", "scanner.h", dir)
	runPage(t, string(page), dir, "exec 2>&1; unset MAKEFLAGS MAKELEVEL; ")
}

// runPage runs each "$ command" of a page in dir, after the shell commands in preamble.
func runPage(t *testing.T, page, dir, preamble string) {
	steps := regexp.MustCompile("(?m)^\\$ (.*)\n((?:[^$`\n].*\n|\n)*)").FindAllStringSubmatch(page, -1)
	if len(steps) == 0 {
		t.Fatal("the page has no commands")
	}
	address := regexp.MustCompile("0x[0-9a-f]+")
	for _, step := range steps {
		command, want := step[1], step[2]
		var notices strings.Builder
		shell := exec.Command("sh", "-c", preamble+command)
		shell.Dir, shell.Stderr = dir, &notices
		got, err := shell.Output()
		same := address.ReplaceAllString(string(got), "0x") == address.ReplaceAllString(want, "0x")
		if shouldFail := strings.Contains(want, "@@ difference"); !same || (err != nil) != shouldFail {
			t.Fatalf("$ %s\nended with %v and printed\n%s%s\nbut the page has\n%s", command, err, &notices, got, want)
		}
	}
}
