package main

import (
	"fmt"
	"io"
	"slices"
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
.SH TERMS
.TP
.I GLOB
A pattern for the whole of a function's scope and name, without return type or parameters, and with
template arguments reduced to <>, as in ns::Box<>::get.
For \-\-file, it is a pattern for a path, or any tail of it after a /.
* matches any text, ? one byte, and [a\-z] one byte of a set. A backslash quotes the next character.
.TP
.I hook
A call that gcc's \-finstrument\-functions puts at each entry and exit of a function.
.TP
.I site
The instruction that cwrap puts in place of a hook, and switches on to trace the function.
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
		{"CWRAP_RECORD_INHERITED", "DESCRIPTOR", "Set by run and record: where that trace is open already, for programs that cannot reach its path."},
		{"CWRAP_RECORD_NO_TIME", "1", "Record as with --no-time."},
		{"CWRAP_RECORD_COUNT", "1", "Record as with --count."},
		{"CWRAP_RECORD_LAST", "SIZE", "Record as with --last."},
		{"CWRAP_RECORD_PAUSED", "1", "Record as with --paused."},
		{"CWRAP_RECORD_MIN_TIME", "DURATION", "Record as with --min-time."},
		{"CWRAP_RECORD_WHEN_SLOW", "RULES", "Set by record for --when-slow. Only the cwrap command saves snapshots."},
		{"CWRAP_RECORD_CLOCK", "monotonic", "Keep time without the processor's time-stamp counter."},
		{"CWRAP_ONLY", "GLOBS", "Record as with --only, with one pattern a line."},
		{"CWRAP_HIDE", "GLOBS", "Record as with --hide, with one pattern a line."},
		{"CWRAP_UNDER", "GLOBS", "Record as with --under, with one pattern a line."},
		{"CWRAP_PRUNE", "GLOBS", "Record as with --prune, with one pattern a line."},
		{"CWRAP_FILE", "GLOBS", "Record as with --file, with one pattern a line."},
		{"CWRAP_FROM", "GLOBS", "Record as with --from, with one pattern a line."},
		{"CWRAP_LIBCALLS", "GLOBS", "Record as with --libcalls, with one pattern a line."},
		{"CWRAP_DEPTH", "N", "Record as with --depth."},
		{"CWRAP_LIMIT", "N", "Record as with --limit."},
		{"CWRAP_BREAK", "GLOB#N", "Stop at this call, as with --break."},
		{"CWRAP_IGNORE_SECCOMP", "1", "Go on tracing when the program installs a seccomp filter, which may then kill it."},
		{"CWRAP_CONFINED", "", "Set by a program whose seccomp filter has stopped its tracing, so that those it starts run untraced."},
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
		page.WriteString(roffEntry(roffTag("--"+option.Flag, option.Value), option.Help+" ("+option.Variable+")"))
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
		page.WriteString(roffEntry(roffTag(v.name, v.value), v.effect))
	}
	return page.String() + manualEnd
}

func roffCommand(command *cobra.Command) string {
	description := command.Long
	if description == "" {
		description = command.Short + "."
	}
	text := roffHeading(command.Use) + roffText(description+"\n\n"+command.Example)
	command.LocalFlags().VisitAll(func(flag *pflag.Flag) {
		if !flag.Hidden {
			text += roffFlag(flag)
		}
	})
	return text
}

// roffHeading makes a heading of a command's first form. A heading has one line, so other forms go below it.
func roffHeading(use string) string {
	forms := strings.Split(use, "\n")
	text := `.SS "cwrap ` + roffEscape(forms[0]) + "\"\n"
	for _, form := range forms[1:] {
		text += "Or:\n.B \"" + roffEscape(strings.TrimSpace(form)) + "\"\n.PP\n"
	}
	return text
}

func roffFlag(flag *pflag.Flag) string {
	name := "--" + flag.Name
	if flag.Shorthand != "" {
		name = "-" + flag.Shorthand + ", " + name
	}
	value, usage := pflag.UnquoteUsage(flag)
	if !slices.Contains([]string{"", "0", "0s", "false", "[]"}, flag.DefValue) {
		usage += " (default " + flag.DefValue + ")"
	}
	// An optional value is taken only after =, never from the next word.
	if value != "" && flag.NoOptDefVal != "" {
		return roffEntry(fmt.Sprintf(`\fB%s\fR[=\fI%s\fR]`, roffEscape(name), roffEscape(value)), usage)
	}
	return roffEntry(roffTag(name, value), usage)
}

func roffTag(name, value string) string {
	return fmt.Sprintf(`\fB%s\fR \fI%s\fR`, roffEscape(name), roffEscape(value))
}

func roffEntry(tag, usage string) string {
	return ".TP\n" + tag + "\n\\&" + roffEscape(usage) + "\n"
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
