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

const manualEnvironment = `.SH ENVIRONMENT
Each build option has a variable, named above. A program that was built through cwrap reads the variables
for recording and logging by itself, unless it is set\-uid or set\-gid.
`

type variable struct{ name, value, effect string }

// variables lists those that are no build option. A test holds it to docs/reference/variables.md.
func variables() []variable {
	return []variable{
		{"CWRAP_CACHE_DIR", "DIR", "Keep the compiled runtime here."},
		{"CWRAP_RECORD", "FILE", "Record into this file, as cwrap record does, and write no text log."},
		{"CWRAP_RECORD_OPEN", "FILE", "Add to the trace, if this is the same absolute path as CWRAP_RECORD."},
		{"CWRAP_RECORD_NO_TIME", "1", "Record as with --no-time."},
		{"CWRAP_RECORD_COUNT", "1", "Record as with --count."},
		{"CWRAP_RECORD_LAST", "SIZE", "Record as with --last."},
		{"CWRAP_RECORD_CLOCK", "monotonic", "Keep time without the processor's time-stamp counter."},
		{"CWRAP_ONLY", "GLOBS", "Record as with --only, with one pattern a line."},
		{"CWRAP_HIDE", "GLOBS", "Record as with --hide, with one pattern a line."},
		{"CWRAP_UNDER", "GLOBS", "Record as with --under, with one pattern a line."},
		{"CWRAP_PRUNE", "GLOBS", "Record as with --prune, with one pattern a line."},
		{"CWRAP_FILE", "GLOBS", "Record as with --file, with one pattern a line."},
		{"CWRAP_FROM", "GLOBS", "Record as with --from, with one pattern a line."},
		{"CWRAP_DEPTH", "N", "Record as with --depth."},
		{"CWRAP_LIMIT", "N", "Record as with --limit."},
		{"CWRAP_BREAK", "GLOB#N", "Stop at this call, as with --break."},
		{"CWRAP_LOG_VERBOSITY_SET", "CLAUSES", "Write a text log: 1 for all functions, or 1=function-TEXT and 1=file-TEXT, joined by /."},
		{"CWRAP_LOG_CURT", "1", "Fold parameters, notes and results into a call's own lines."},
		{"CWRAP_LOG_FILE", "FILE", "Log here: 0 for stdout (the default), 1 for cwrap.out, stderr, or a path in which %p is the pid."},
		{"CWRAP_LOG_OPEN", "", "Set by a program that opens a log file, so that those it starts add to it."},
		{"CWRAP_LOG_LIMIT", "N", "Log each function this many times (10000)."},
		{"CWRAP_LOG_QUIET_UNTIL", "TEXT", "Log nothing until a function whose name contains this is entered."},
		{"CWRAP_LOG_STATS", "1", "At exit, print the number of calls to each function that was on."},
		{"CWRAP_LOG_SHOW", "1", "List the instrumented functions and exit."},
		{"CWRAP_LOG_UNWIND", "1", "At each logged exit, check that the stack unwinds."},
		{"CWRAP_LOG_ON_VALGRIND", "1", "Set cwrap_log_output_on_valgrind, and nothing else."},
		{"CWRAP_LOG_NUM", "1", "Start each line with its number."},
		{"CWRAP_LOG_THREAD_ID", "1", "Start each line with the thread's id."},
		{"CWRAP_LOG_COR_ID", "0", "Leave out the stack's id."},
		{"CWRAP_LOG_STACK_PTR", "1", "Start each line with the bytes of stack in use."},
		{"CWRAP_LOG_TIMESTAMP", "1", "Start each line with the time since the log began."},
		{"NO_COLOR", "1", "Print no colours."},
		{"TMPDIR", "DIR", "Keep temporary files here, such as the events of cwrap run."},
		{"XDG_CACHE_HOME", "DIR", "Keep the cache in DIR/cwrap, unless CWRAP_CACHE_DIR is set."},
	}
}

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
	page.WriteString(manualEnvironment)
	for _, v := range variables() {
		page.WriteString(roffOption(v.name, v.value, v.effect))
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
