package doctor

import (
	"fmt"
	"os"
	"strconv"
	"strings"

	"cwrap/internal/base/supported"
)

// checkToolchain shows the tools' versions, and returns the compilers that are worth a trial.
func (w *workspace) checkToolchain() (usable []compiler) {
	for _, c := range []compiler{newCompiler("C", "CC", "gcc"), newCompiler("C++", "CXX", "g++")} {
		topic := c.language + " compiler"
		result := w.compile(c, "-E", "-dM", c.gccLanguage(), os.DevNull)
		if result.failed {
			g := failure
			if c.language == "C++" && !c.isNamed {
				g = warning // C alone is a use
			}
			w.finding(g, topic, c.command+" does not work; "+c.variable+" names another", result.messages...)
			continue
		}
		g, text := describeCompiler(parseMacros(result.stdout))
		w.finding(g, topic, c.command+": "+text)
		if g != failure {
			usable = append(usable, c)
		}
	}
	if len(usable) == 0 {
		return nil
	}
	w.showVersion("assembler", w.compile(usable[0], "-Wa,--version", "-c", "-xassembler", os.DevNull, "-o", w.path("empty.o")))
	w.showVersion("linker", w.compile(usable[0], "-Wl,--version", "-o", w.path("empty")))
	w.checkLibc(usable[0])
	return usable
}

func (w *workspace) checkLibc(c compiler) {
	result := w.compile(c, "-E", "-dM", "-include", "stdio.h", c.gccLanguage(), os.DevNull)
	if result.failed {
		w.finding(failure, "C library", "its headers cannot be read", result.messages...)
		return
	}
	g, text := describeLibc(parseMacros(result.stdout))
	w.finding(g, "C library", text)
}

// showVersion leaves it to the trials to judge the tool.
func (w *workspace) showVersion(topic string, result outcome) {
	if version, _, _ := strings.Cut(result.stdout, "\n"); version != "" {
		w.finding(good, topic, version)
	} else {
		w.finding(warning, topic, "does not tell its version", result.messages...)
	}
}

// macros are those that a compiler defines, with their values where these are numbers.
type macros map[string]int

func parseMacros(text string) macros {
	defined := macros{}
	for line := range strings.Lines(text) {
		if words := strings.Fields(line); len(words) == 3 && words[0] == "#define" {
			defined[words[1]], _ = strconv.Atoi(words[2])
		}
	}
	return defined
}

func describeCompiler(m macros) (grade, string) {
	major := m["__GNUC__"]
	version := fmt.Sprintf("version %d.%d.%d", major, m["__GNUC_MINOR__"], m["__GNUC_PATCHLEVEL__"])
	known := fmt.Sprintf("gcc %d to %d", supported.OldestGCC, supported.NewestGCC)
	switch {
	case m["__x86_64__"]+m["__AARCH64EL__"] == 0 || m["__LP64__"] == 0 || m["__linux__"] == 0:
		return failure, version + ", but not for x86-64 or aarch64 Linux; other targets build untraced"
	case major < supported.OldestGCC:
		return failure, version + ", which builds untraced; cwrap supports " + known
	case major > supported.NewestGCC:
		return warning, version + ", which is tried; cwrap supports " + known
	}
	return good, version + " (supported: " + known + ")"
}

func describeLibc(m macros) (grade, string) {
	version := fmt.Sprintf("glibc %d.%d", m["__GLIBC__"], m["__GLIBC_MINOR__"])
	known := fmt.Sprintf("2.%d and later", supported.OldestGlibcMinor)
	switch {
	case m["__GLIBC__"] == 0:
		return failure, "not glibc; programs for musl and others build untraced"
	case m["__GLIBC__"] == 2 && m["__GLIBC_MINOR__"] < supported.OldestGlibcMinor:
		return warning, version + ", which is tried; cwrap supports " + known
	}
	return good, version + " (supported: " + known + ")"
}
