package driver

import (
	"errors"
	"io/fs"
	"os"
	"strings"
)

// dependencyTarget returns where cc1 would write a make rule, and in which mode. ok is false if it writes none.
func (c *cc1Command) dependencyTarget() (path string, mode int, ok bool) {
	if c.has("-M", "-MM", "-MD", "-MMD") {
		if named := c.last("-MF", "-MD", "-MMD"); named.flag != "" {
			return named.value, os.O_TRUNC, true
		}
		return c.last("-o").value, os.O_APPEND, true
	}
	for _, variable := range []string{"DEPENDENCIES_OUTPUT", "SUNPRO_DEPENDENCIES"} {
		if value := os.Getenv(variable); value != "" {
			path, _, _ = strings.Cut(value, " ")
			if c.has("-MF") {
				path = c.last("-MF").value
			}
			return path, os.O_APPEND, true
		}
	}
	return "", 0, false
}

const ruleFile = "rule.d"

// dependencyFlags sends cc1's make rule to the scratch folder, for deliverDependencies and usedHeaders.
func (j *job) dependencyFlags(v variant) []string {
	if _, _, ok := j.cc1.dependencyTarget(); ok {
		return []string{"-MF", j.path(ruleFile)}
	}
	if v.usesAliases() {
		return []string{"-MMD", j.path(ruleFile)}
	}
	return nil
}

// usedHeaders returns what the last run has included, if it has written a rule.
func (j *job) usedHeaders() (paths []string) {
	rule, _ := os.ReadFile(j.path(ruleFile))
	first, _, _ := strings.Cut(strings.ReplaceAll(string(rule), " \\\n ", " "), "\n")
	_, names, _ := strings.Cut(first, ": ")
	_, systemDirs := j.systemDirs()
	for _, name := range splitNames(names) {
		path := strings.NewReplacer(`\ `, " ", `\#`, "#", "$$", "$").Replace(name)
		if path != j.cc1.input && !strings.Contains(path, "/"+preludePrefix) && !hasAnyPrefix(path, systemDirs) {
			paths = append(paths, path)
		}
	}
	return paths
}

// deliverDependencies writes the make rule where it was asked for, as plain gcc would have written it.
func (j *job) deliverDependencies() error {
	path, mode, ok := j.cc1.dependencyTarget()
	if !ok {
		return nil
	}
	rule, err := os.ReadFile(j.path(ruleFile))
	if errors.Is(err, fs.ErrNotExist) {
		return nil // cc1 stopped early
	} else if err != nil {
		return err
	}
	out, err := openOutput(path, mode)
	if err != nil {
		return err
	}
	text := string(rule)
	for _, ours := range []string{j.cache.Dir + "/" + preludePrefix, j.path(preludePrefix), j.cache.Dir + "/" + guardPrefix} {
		text = withoutPrerequisite(text, quoteForMake(ours))
	}
	_, err = out.WriteString(text)
	return errors.Join(err, closeOutput(out))
}

func quoteForMake(path string) string {
	return strings.NewReplacer(" ", `\ `, "\t", "\\\t", "#", `\#`, "$", "$$").Replace(path)
}

// gcc folds a rule before a name that would end past this column.
const ruleWidth = 72

// withoutPrerequisite takes the file whose name starts with prefix out of a rule, and folds the rest as gcc does.
func withoutPrerequisite(text, prefix string) string {
	head, tail, found := strings.Cut(text, " "+prefix)
	end := strings.IndexAny(tail, " \n")
	if !found || end < 0 {
		return text
	}
	name := prefix + tail[:end]
	tail = strings.ReplaceAll(tail[end:], " \\\n ", " ")
	names, phony, _ := strings.Cut(tail, "\n")

	var rule strings.Builder
	head = strings.TrimSuffix(head, " \\\n")
	rule.WriteString(head)
	column := len(head) - strings.LastIndexByte(head, '\n') - 1
	for _, name := range splitNames(names) {
		if column+len(name) > ruleWidth {
			rule.WriteString(" \\\n")
			column = 0
		}
		rule.WriteString(" " + name)
		column += 1 + len(name)
	}
	// -MP adds an empty rule for each header. Some releases put a blank line before each.
	if strings.HasPrefix(phony, "\n") {
		name = "\n" + name
	}
	return rule.String() + "\n" + strings.Replace(phony, name+":\n", "", 1)
}

// splitNames splits at the spaces that no backslash protects.
func splitNames(list string) []string {
	var names []string
	joins := false
	for part := range strings.SplitSeq(strings.TrimPrefix(list, " "), " ") {
		if joins {
			names[len(names)-1] += " " + part
		} else if part != "" {
			names = append(names, part)
		}
		joins = strings.HasSuffix(part, `\`)
	}
	return names
}
