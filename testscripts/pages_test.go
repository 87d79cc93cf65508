package testscripts

import (
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"cwrap/internal/testenv"
)

// TestTutorialPage runs each "$ command" of the tutorial, which must print what stands below it.
func TestTutorialPage(t *testing.T) {
	t.Parallel()
	testenv.Need(t, "gcc", "sed")
	page := readPage(t, "docs/tutorial.md")
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("../examples/tutorial")); err != nil {
		t.Fatal(err)
	}
	runPage(t, page, dir, "", withoutAddresses)
}

func TestThreadsTutorialPage(t *testing.T) {
	t.Parallel()
	testenv.Need(t, "g++", "sed")
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("../examples/slow-request")); err != nil {
		t.Fatal(err)
	}
	runPage(t, readPage(t, "docs/tutorial-threads.md"), dir, "exec 2>&1; ", withoutMeasurements)
}

func withoutAddresses(output string) string {
	return regexp.MustCompile("0x[0-9a-f]+").ReplaceAllString(output, "0x")
}

// withoutMeasurements drops what depends on timing, or on whether waits may be watched, and the padding that goes with it.
func withoutMeasurements(output string) string {
	output = regexp.MustCompile(`(?m)^cwrap: .*\bwaits\b.*\n`).ReplaceAllString(output, "")
	output = regexp.MustCompile(`[0-9.]+ ?[mun]?s\b| \? |(#|thread |account=|: )[0-9]+\b`).ReplaceAllString(output, " N ")
	return regexp.MustCompile(" +").ReplaceAllString(output, " ")
}

// TestGuidePages does the same for the pages that have their own program, and show standard error too.
func TestGuidePages(t *testing.T) {
	t.Parallel()
	testenv.Need(t, "gcc")
	for program, names := range map[string][]string{
		"sum.c":   {"tracing.md", "filters.md"},
		"bill.c":  {"text-log.md"},
		"parse.c": {"arguments.md"},
	} {
		dir, err := filepath.EvalSymlinks(t.TempDir())
		if err != nil {
			t.Fatal(err)
		}
		saveProgram(t, readPage(t, "docs/guide/"+names[0]), filepath.Join(dir, program))
		for _, name := range names {
			runPage(t, readPage(t, "docs/guide/"+name), dir, "exec 2>&1; ", withoutAddresses)
		}
	}
}

// saveProgram writes the first C code of a page to a file.
func saveProgram(t *testing.T, page, path string) {
	_, source, _ := strings.Cut(page, "```c\n")
	source, _, _ = strings.Cut(source, "```")
	if err := os.WriteFile(path, []byte(source), 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestAarch64Page(t *testing.T) {
	t.Parallel()
	testenv.NeedCross(t)
	page, tools := readPage(t, "docs/guide/aarch64.md"), t.TempDir()
	dir, err := filepath.EvalSymlinks(t.TempDir())
	if err := errors.Join(err, testenv.LinkCrossTools(tools, "aarch64-linux-gnu-")); err != nil {
		t.Fatal(err)
	}
	saveProgram(t, page, filepath.Join(dir, "sensor.c"))
	runPage(t, page, dir, "PATH='"+tools+"':$PATH; ", withoutAddresses)
}

func TestReadmePage(t *testing.T) {
	t.Parallel()
	testenv.Need(t, "gcc", "make")
	page := readPage(t, "README.md")
	dir := t.TempDir()
	runIn(t, "../examples/calculator", "cp", "Makefile", "calculator.c", "scanner.c", "scanner.h", dir)
	runPage(t, page, dir, "exec 2>&1; unset MAKEFLAGS MAKELEVEL; ", withoutAddresses)
}

// runPage runs each "$ command" of a page in dir, after the shell commands in preamble. It compares what blur leaves.
func runPage(t *testing.T, page, dir, preamble string, blur func(string) string) {
	steps := regexp.MustCompile("(?m)^\\$ (.*)\n((?:[^$`\n].*\n|\n)*)").FindAllStringSubmatch(page, -1)
	if len(steps) == 0 {
		t.Fatal("the page has no commands")
	}
	for _, step := range steps {
		command, want := step[1], step[2]
		var notices strings.Builder
		shell := exec.Command("sh", "-c", preamble+command)
		shell.Dir, shell.Stderr = dir, &notices
		got, err := shell.Output()
		same := blur(string(got)) == blur(want)
		if shouldFail := strings.Contains(want, "@@ difference"); !same || (err != nil) != shouldFail {
			t.Fatalf("$ %s\nended with %v and printed\n%s%s\nbut the page has\n%s", command, err, &notices, got, want)
		}
	}
}

// readPage takes a path from the project's root.
func readPage(t *testing.T, path string) string {
	t.Helper()
	page, err := os.ReadFile(filepath.Join("..", path))
	if err != nil {
		t.Fatal(err)
	}
	return string(page)
}

// TestPageLinks checks that each relative link leads to a file and a heading, and that README.md lists every page.
func TestPageLinks(t *testing.T) {
	t.Parallel()
	var manual []string
	for _, pattern := range []string{"docs/*.md", "docs/*/*.md"} {
		pages, _ := fs.Glob(os.DirFS(".."), pattern)
		if len(pages) == 0 {
			t.Errorf("there is no page %s", pattern)
		}
		manual = append(manual, pages...)
	}
	for _, page := range manual {
		if !strings.Contains(readPage(t, "README.md"), "]("+page+")") {
			t.Errorf("README.md has no link to %s", page)
		}
	}
	link := regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`)
	for _, page := range append(manual, "README.md", "CONTRIBUTING.md", "examples/README.md") {
		for _, match := range link.FindAllStringSubmatch(withoutCodeBlocks(readPage(t, page)), -1) {
			target, anchor := page, match[2]
			if match[1] != "" {
				target = filepath.Join(filepath.Dir(page), match[1])
			}
			if _, err := os.Stat(filepath.Join("..", target)); err != nil {
				t.Errorf("%s: there is no %s", page, target)
			} else if anchor != "" && !slices.Contains(anchors(readPage(t, target)), anchor) {
				t.Errorf("%s: %s has no heading #%s", page, target, anchor)
			}
		}
	}
}

func withoutCodeBlocks(page string) string {
	return regexp.MustCompile("(?ms)^```.*?^```").ReplaceAllString(page, "")
}

// anchors spells a page's headings as GitHub does.
func anchors(page string) []string {
	punctuation := regexp.MustCompile(`[^\w -]`)
	var names []string
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(withoutCodeBlocks(page), -1) {
		names = append(names, strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(heading[1]), ""), " ", "-"))
	}
	return names
}
