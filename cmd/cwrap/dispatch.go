package main

import (
	"errors"
	"fmt"
	"os/exec"
	"strings"

	"github.com/spf13/cobra"

	"cwrap/internal/driver"
)

// runCommand runs one of cwrap's commands, or else takes the first word for a compiler with an unusual name.
func runCommand(args []string, afterBuildOptions bool) error {
	root := newRootCommand()
	describeRoot(root)
	root.SetArgs(args)
	if len(args) == 0 {
		if afterBuildOptions {
			return errors.New("a compiler must follow the options, as in 'cwrap --skip-inlined gcc -c main.c'")
		}
		return root.Help()
	}
	word := args[0]
	asksForCompletion := word == cobra.ShellCompRequestCmd || word == cobra.ShellCompNoDescRequestCmd
	asksAboutCwrap := word == "-h" || word == "--help" || word == "--version"
	if asksForCompletion && len(args) == 2 {
		addBuildOptions(root)
	}
	command, _, _ := root.Find(args[:1])
	switch {
	case asksForCompletion || asksAboutCwrap:
		return root.Execute()
	case strings.HasPrefix(word, "-"):
		return fmt.Errorf("unknown option %q; gcc's own options go after its name. For a tool that drops the second word of CC, use CC=cwrap-gcc", word)
	case command == nil || command == root:
		return wrapOrSuggest(root, args)
	case afterBuildOptions && command.Annotations[takesBuildOptions] == "":
		return fmt.Errorf("build options do not apply to 'cwrap %s'", word)
	}
	return root.Execute()
}

func wrapOrSuggest(root *cobra.Command, args []string) error {
	if _, err := exec.LookPath(args[0]); err == nil {
		return driver.Wrap(args)
	}
	hint := "see 'cwrap help'"
	if near := root.SuggestionsFor(args[0]); len(near) > 0 {
		hint = fmt.Sprintf("did you mean %q?", near[0])
	}
	return exitError{status: 127, cause: fmt.Errorf("%q is neither a command nor a compiler on PATH; %s", args[0], hint)}
}
