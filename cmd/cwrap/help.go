package main

import (
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"cwrap/internal/driver"
)

const introduction = `cwrap shows the call tree of a C or C++ program. Build through it, and change nothing else:

  CC="cwrap gcc" CXX="cwrap g++" make
  cwrap run -- ./program

The program runs at nearly full speed until you ask for a trace.`

const rootUsage = `Usage:
  cwrap [build options] gcc|g++|cc|c++|gcc-N|/path/to/gcc ARGS...
  cwrap COMMAND [options] [ARGS...]
%s
Build options, each with its environment variable:
%s
'cwrap help COMMAND' describes a command.
`

// commandGroups orders the commands in the help as a user meets them.
func commandGroups() []struct{ title, commands string } {
	return []struct{ title, commands string }{
		{"Build", "exec toolchain header doctor"},
		{"Trace", "run record attach"},
		{"Read a recording", "replay report diff view tui export"},
		{"Look into a binary or assembly", "list abi symbols rewrite"},
		{"Other", "version completion help"},
	}
}

// describeRoot gives cwrap's own help page the wrapper, which cobra does not know of.
func describeRoot(root *cobra.Command) {
	root.Long = introduction
	root.Version = version
	root.SetVersionTemplate("cwrap {{.Version}}\n")
	root.SuggestionsMinimumDistance = 2
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	commandUsage := root.UsageFunc()
	root.SetUsageFunc(func(command *cobra.Command) error {
		if command != root {
			return writeCommandUsage(command, commandUsage)
		}
		_, err := fmt.Fprintf(command.OutOrStderr(), rootUsage, listCommands(root), listBuildOptions())
		return err
	})
}

// writeCommandUsage writes cobra's usage text, with an optional value spelled --args[=GLOB]. Cobra's own
// "--args GLOB[=*]" suggests a separate word, which the flag does not take.
func writeCommandUsage(command *cobra.Command, cobraUsage func(*cobra.Command) error) error {
	var usage strings.Builder
	out := command.OutOrStderr()
	command.SetOut(&usage)
	defer command.SetOut(out)
	if err := cobraUsage(command); err != nil {
		return err
	}
	optional := regexp.MustCompile(`(--[a-z-]+) ([A-Z]+)\[=\S+\]`)
	text := optional.ReplaceAllStringFunc(usage.String(), func(flag string) string {
		return fmt.Sprintf("%-*s", len(flag), optional.ReplaceAllString(flag, "$1[=$2]"))
	})
	_, err := io.WriteString(out, text)
	return err
}

func listCommands(root *cobra.Command) string {
	var text strings.Builder
	for _, group := range commandGroups() {
		fmt.Fprintf(&text, "\n%s:\n", group.title)
		for name := range strings.FieldsSeq(group.commands) {
			if command, _, err := root.Find([]string{name}); err == nil {
				fmt.Fprintf(&text, "  %-11s %s\n", name, command.Short)
			}
		}
	}
	return text.String()
}

func listBuildOptions() string {
	var text strings.Builder
	for _, option := range driver.Options() {
		variable := option.Variable
		if option.Value == "" {
			variable += "=1"
		}
		fmt.Fprintf(&text, "  %-28s %s\n      %s\n", "--"+option.Flag+" "+option.Value, variable, option.Help)
	}
	return text.String()
}
