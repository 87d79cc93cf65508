package testenv

import (
	"os/exec"
	"strings"
	"testing"
)

// Run returns all that a command prints, and ends the test if it fails. An empty dir is the current folder.
func Run(t *testing.T, dir string, words ...string) string {
	t.Helper()
	command := exec.CommandContext(t.Context(), words[0], words[1:]...)
	command.Dir = dir
	out, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", strings.Join(words, " "), err, out)
	}
	return string(out)
}
