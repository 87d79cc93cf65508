package gaps

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"cwrap/internal/base/human"
	"cwrap/internal/format/layout"
	"cwrap/internal/trace"
	"cwrap/mangle"
)

// Group is the gaps of one binary that have one reason. Its text is not yet safe for a terminal.
type Group struct {
	Binary   string
	Heading  string   // the effect and its cause
	Subjects []string // the files and functions; none if it is the whole binary
	Advice   string   // may be ""
}

// Groups gathers gaps, in the order of each group's first.
func Groups(gaps []trace.BuildGap) []*Group {
	type key struct {
		binary string
		reason layout.Reason
	}
	var groups []*Group
	byKey := map[key]*Group{}
	for _, gap := range gaps {
		group := byKey[key{gap.Binary, gap.Reason}]
		if group == nil {
			e := explain(gap.Reason, gap.Binary)
			group = &Group{Binary: gap.Binary, Heading: e.effect + " (" + e.cause + ")", Advice: e.advice}
			byKey[key{gap.Binary, gap.Reason}] = group
			groups = append(groups, group)
		}
		if subject := subjectOf(gap); subject != "" {
			group.Subjects = append(group.Subjects, subject)
		}
	}
	return groups
}

func subjectOf(gap trace.BuildGap) string {
	if gap.Function == "" || gap.File == "" {
		return mangle.Short(gap.Function) + gap.File
	}
	return mangle.Short(gap.Function) + " in " + gap.File
}

// The most that a summary has: lines about groups, and subjects on a line.
const (
	maxGroups   = 3
	maxSubjects = 3
)

// Summary tells of gaps in a few lines, and has none if there are no gaps.
func Summary(gaps []trace.BuildGap) []string {
	groups := Groups(gaps)
	if len(groups) == 0 {
		return nil
	}
	var lines []string
	for _, group := range groups[:min(len(groups), maxGroups)] {
		lines = append(lines, group.line())
	}
	if rest := groups[len(lines):]; len(rest) > 0 {
		return append(lines, fmt.Sprintf("%s left out here; see: %s", human.Plural(len(rest), "more warning"), DoctorCommand(rest[0].Binary)))
	}
	return append(lines, "for details: "+DoctorCommand(groups[0].Binary))
}

func (g *Group) line() string {
	line := ShortPath(g.Binary) + ": " + g.Heading
	if len(g.Subjects) > 0 {
		line += ": " + strings.Join(g.Subjects[:min(len(g.Subjects), maxSubjects)], ", ")
	}
	if more := len(g.Subjects) - maxSubjects; more > 0 {
		line += " and " + human.Count(more) + " more"
	}
	if g.Advice != "" {
		line += "; " + g.Advice
	}
	return line
}

// DoctorCommand returns the command that examines a binary, as a shell needs it.
func DoctorCommand(binary string) string {
	word := ShortPath(binary)
	if strings.ContainsAny(word, " \t\n!\"#$&'()*;<>?[\\]^`{|}~") {
		word = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
	}
	return "cwrap doctor " + word
}

// ShortPath spells an absolute path from the current folder, if it leads there.
func ShortPath(path string) string {
	if here, err := os.Getwd(); err == nil {
		if rest, ok := strings.CutPrefix(path, RealPath(here)+string(filepath.Separator)); ok {
			return "./" + rest
		}
	}
	return path
}
