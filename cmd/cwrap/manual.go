package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"cwrap/internal/driver"
)

// newManualCommand prints the man page for `make install`. It is made of the help texts, so the two cannot differ.
func newManualCommand() *cobra.Command {
	return &cobra.Command{
		Use:    "__manual",
		Hidden: true,
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := io.WriteString(cmd.OutOrStdout(), manual(cmd.Root()))
			return err
		},
	}
}

const manualStart = `.TH CWRAP 1 "" "cwrap %s" "User Commands"
.nh
.ad l
.SH NAME
cwrap \- a function tracer for C and C++ programs built with gcc
.SH SYNOPSIS
.B cwrap
.RI [ "build options" "] " "compiler args" ...
.br
.B cwrap
.IR command " [" options "] [" args ...]
.SH DESCRIPTION
%s.PP
Called as
.BR cwrap\-gcc ", " cwrap\-g++ ", " cwrap\-cc " or " cwrap\-c++ ,
it wraps that compiler.
.SH BUILD OPTIONS
`

const manualEnd = `.SH FILES
.TP
.I ~/.cache/cwrap
The compiled runtime. It can be deleted between builds. CWRAP_CACHE_DIR or XDG_CACHE_HOME moves it.
.SH SEE ALSO
.BR gcc (1),
and the pages in
.I share/doc/cwrap/docs
under the prefix where cwrap is installed.
`

func manual(root *cobra.Command) string {
	var page strings.Builder
	fmt.Fprintf(&page, manualStart, version, roffText(introduction))
	for _, option := range driver.Options() {
		page.WriteString(roffOption("--"+option.Flag, option.Value, option.Help+" ("+option.Variable+")"))
	}
	page.WriteString(".SH COMMANDS\n")
	for _, group := range commandGroups() {
		for name := range strings.FieldsSeq(group.commands) {
			if command, _, err := root.Find([]string{name}); err == nil && name != "help" {
				page.WriteString(roffCommand(command))
			}
		}
	}
	return page.String() + manualEnd
}

func roffCommand(command *cobra.Command) string {
	description := command.Long
	if description == "" {
		description = command.Short + "."
	}
	text := ".SS \"cwrap " + roffEscape(command.Use) + "\"\n" + roffText(description+"\n\n"+command.Example)
	command.LocalFlags().VisitAll(func(flag *pflag.Flag) {
		name := "--" + flag.Name
		if flag.Shorthand != "" {
			name = "-" + flag.Shorthand + ", " + name
		}
		if value, usage := pflag.UnquoteUsage(flag); !flag.Hidden {
			text += roffOption(name, value, usage)
		}
	})
	return text
}

func roffOption(name, value, usage string) string {
	return fmt.Sprintf(".TP\n\\fB%s\\fR \\fI%s\\fR\n\\&%s\n", roffEscape(name), roffEscape(value), roffEscape(usage))
}

// roffText fills paragraphs, and keeps the layout of indented lines.
func roffText(text string) string {
	var out strings.Builder
	for line := range strings.Lines(strings.TrimRight(text, "\n") + "\n") {
		switch {
		case line == "\n":
			out.WriteString(".PP\n")
		case line[0] == ' ':
			out.WriteString(".nf\n" + roffEscape(line) + ".fi\n")
		default:
			out.WriteString(`\&` + roffEscape(line))
		}
	}
	return out.String()
}

func roffEscape(text string) string {
	return strings.NewReplacer(`\`, `\e`, `-`, `\-`, `"`, `\(dq`, `'`, `\(aq`, "`", `\(ga`, `~`, `\(ti`).Replace(text)
}
