package main

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"cwrap/internal/driver"
)

func TestManualHasTheDocumentedVariables(t *testing.T) {
	var others, options []string
	for _, v := range variables() {
		others = append(others, v.name)
	}
	for _, option := range driver.Options() {
		options = append(options, option.Variable)
	}
	manPage := manual(newRootCommand())
	for path, listed := range map[string][]string{"docs/reference/variables.md": others, "docs/building.md": options} {
		documented := variablesInTables(t, path)
		for _, name := range documented {
			if !slices.Contains(listed, name) || !strings.Contains(manPage, name) {
				t.Errorf("the man page lacks %s, which is in %s", name, path)
			}
		}
		for _, name := range listed {
			if !slices.Contains(documented, name) {
				t.Errorf("%s lacks %s, which is in the man page", path, name)
			}
		}
	}
}

func variablesInTables(t *testing.T, path string) []string {
	page, err := os.ReadFile("../../" + path)
	if err != nil {
		t.Fatal(err)
	}
	name := regexp.MustCompile("`(CWRAP_[A-Z_]+|NO_COLOR|TMPDIR|XDG_[A-Z_]+)[`=]")
	var names []string
	for _, row := range regexp.MustCompile(`(?m)^\|.*`).FindAllString(string(page), -1) {
		for _, match := range name.FindAllStringSubmatch(row, -1) {
			names = append(names, match[1])
		}
	}
	return names
}

func TestManualSpellsCommandsAsTheyAreTyped(t *testing.T) {
	page := strings.NewReplacer(`\fB`, "", `\fI`, "", `\fR`, "", `\-`, "-").Replace(manual(newRootCommand()))
	for _, want := range []string{
		"\n--args[=GLOB]\n",
		"\n--callers[=GLOB]\n",
		"\n.SS \"cwrap symbols BINARY [-o OUT.gsym]\"\n",
		"\n.B \"cwrap symbols --lookup FILE [ADDRESS...]\"\n",
		"(default 10000)\n",
		"(default cwrap.trace)\n",
	} {
		if !strings.Contains(page, want) {
			t.Errorf("the man page lacks %q", want)
		}
	}
}

func TestHelpJoinsOptionalValuesToTheirFlags(t *testing.T) {
	for command, want := range map[string]string{"run": " --args[=GLOB] ", "report": " --callers[=GLOB] "} {
		var help strings.Builder
		root := newRootCommand()
		describeRoot(root)
		root.SetOut(&help)
		root.SetArgs([]string{command, "--help"})
		if err := root.Execute(); err != nil {
			t.Fatal(err)
		}
		if !strings.Contains(help.String(), want) {
			t.Errorf("the help of %s lacks %q:\n%s", command, want, &help)
		}
	}
}
