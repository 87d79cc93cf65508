package testscripts

import (
	"os"
	"os/exec"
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
	steps := regexp.MustCompile("(?m)^\\$ (.*)\n((?:[^$`\n].*\n|\n)*)").FindAllStringSubmatch(string(page), -1)
	if len(steps) == 0 {
		t.Fatal("the tutorial has no commands")
	}
	address := regexp.MustCompile("0x[0-9a-f]+")
	for _, step := range steps {
		command, want := step[1], step[2]
		var notices strings.Builder
		shell := exec.Command("sh", "-c", command)
		shell.Dir, shell.Stderr = dir, &notices
		got, err := shell.Output()
		same := address.ReplaceAllString(string(got), "0x") == address.ReplaceAllString(want, "0x")
		if shouldFail := strings.Contains(want, "@@ difference"); !same || (err != nil) != shouldFail {
			t.Fatalf("$ %s\nended with %v and printed\n%s%s\nbut the tutorial has\n%s", command, err, &notices, got, want)
		}
	}
}
