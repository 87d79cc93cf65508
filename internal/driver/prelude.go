package driver

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"cwrap/internal/cache"
	"cwrap/internal/layout"
	"cwrap/runtime"
)

// The prelude is the text that cwrap puts before each source: macros, their declarations, and the inline hooks.
const preludePrefix = "prelude-"

// aliases are the documented names that do not start with cwrap, which a program may have its own use for.
func aliases() []string {
	return []string{"params_printf", "result_printf", "append_printf", "debug_printf", "plain_printf", "cor_id"}
}

// Header returns if-no-cwrap.h, with which a source that uses cwrap's macros builds without cwrap.
func Header() string {
	return embedded("c/include/if-no-cwrap.h")
}

func embedded(name string) string {
	text, err := runtime.Sources.ReadFile(name)
	if err != nil {
		panic(err) // the name is a constant, and the file is part of this program
	}
	return string(text)
}

func macros(v variant) string {
	text := "#undef CWRAP\n" + withoutComments(embedded("c/include/cwrap_macros.h"))
	for _, name := range v.takenAliases {
		text += "#undef " + name + "\n"
	}
	return text
}

// withoutComments keeps the header's comments out of what -E -C prints.
func withoutComments(text string) string {
	var kept strings.Builder
	for text != "" {
		code, rest, _ := strings.Cut(text, "/*")
		kept.WriteString(code)
		_, text, _ = strings.Cut(rest, "*/")
	}
	return kept.String()
}

func (j *job) declarations(v variant) string {
	text := embedded("c/include/cwrap_api.h")
	if slices.Contains(v.takenAliases, "cor_id") {
		text = strings.Replace(text, " cor_id ", " cwrap_cor_id ", 1)
	}
	if v.method == inlineHooks && !j.cc1.enabled("test-coverage") {
		text += embedded("c/include/" + j.hooksHeader(v))
	}
	if j.cc1.isCXX() {
		return "extern \"C\" {\n" + text + "}\n"
	}
	return text
}

// includeFlags stores text as a system header, and returns the flags that include it. Its lines go by the given
// name, so that the cache's path stays out of debug info.
func (j *job) includeFlags(name, text string) ([]string, error) {
	const pragma = "#pragma GCC system_header\n"
	text = pragma + "#line 1 \"" + name + "\"\n" + text
	// A pragma leaves a blank line, and -P promises text without additions. There the folder has to say it.
	isBare := j.cc1.has("-E") && j.cc1.has("-P")
	if isBare {
		text = strings.ReplaceAll(text, pragma, "")
	}
	file := preludePrefix + cache.Key(text) + ".h"
	path, err := j.cache.File(file, func() ([]byte, error) { return []byte(text), nil })
	if isBare {
		return []string{"-idirafter", j.cache.Dir, "-include", file}, err
	}
	return []string{"-include", path}, err
}

const preludeName = layout.PreludeName

// preprocess is the stage `cc1 -E`. People preprocess linker scripts too, so it adds macros but no declarations;
// withDeclarations adds those if the result is compiled.
func (j *job) preprocess() error {
	if j.cc1.enabled("preprocessed") {
		return j.run(j.cc1.with(nil, nil, nil), os.Stderr)
	}
	// In its direct mode ccache trusts that a result depends on files and arguments alone, and would miss a change
	// in cwrap's variables. It leaves that mode for a header that mentions the time, or that is not a plain file.
	text := "#if 0\n__TIME__\n#endif\n"
	// It can be told to ignore the time. It sets the first variable for the compilers that it runs.
	if os.Getenv("CCACHE_DISABLE") != "" || strings.Contains(os.Getenv("CCACHE_SLOPPINESS"), "time_macros") {
		text += "#line 1 \"/dev/null\"\n"
	}
	before, err := j.includeFlags(j.settings.marker(cache.Key(j.gcc.version, j.gcc.target)), text+macros(variant{}))
	if err != nil {
		return err
	}
	err = j.run(j.cc1.with(before, j.dependencyFlags(), nil), os.Stderr)
	return cmp.Or(err, j.deliverDependencies())
}

// preludeSpan bounds the search for what the prelude left in preprocessed text. Only line markers come before it,
// or with -dD the built-in macros.
const preludeSpan = 256 << 10

// adoptSettings takes on the settings under which preprocessed text was made.
func (j *job) adoptSettings(text []byte) {
	start := bytes.Index(text[:min(len(text), preludeSpan)], []byte("\n# 1 \""+markerPrefix))
	if start >= 0 {
		_, rest, _ := bytes.Cut(text[start:], []byte(`"`))
		marker, _, _ := bytes.Cut(rest, []byte(`"`))
		j.settings.addMarker(string(marker))
	}
}

// mainFile returns the name that preprocessed text has for its source, and the length of the opening line markers
// that give gcc that name and the working folder.
func mainFile(text []byte, path string) (name string, headLength int) {
	name = path
	for line := range bytes.Lines(text) {
		quoted, isMarker := bytes.CutPrefix(bytes.TrimLeft(line, "#01 "), []byte(`"`))
		quoted = bytes.TrimRight(quoted, "\r\n")
		if !isMarker || line[0] != '#' || headLength > 0 && !bytes.HasSuffix(quoted, []byte(`//"`)) {
			break
		}
		if headLength == 0 {
			name = strings.NewReplacer(`\\`, `\`, `\"`, `"`).Replace(strings.TrimSuffix(string(quoted), `"`))
		}
		headLength += len(line)
	}
	return name, headLength
}

// withDeclarations writes a copy of preprocessed text that has the prelude's declarations, since gcc ignores
// -include there. It returns the copy's path.
func (j *job) withDeclarations(text []byte, v variant) (string, error) {
	name, headLength := mainFile(text, j.cc1.input)
	quoted := `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`).Replace(name) + `"`
	head := string(text[:headLength])
	if headLength == 0 {
		head = "# 1 " + quoted + "\n"
	}
	path := j.path("input.i")
	file, err := os.Create(path)
	if err != nil {
		return "", err
	}
	_, errHead := fmt.Fprintf(file, "%s# 1 %s 1 3\n%s# 1 %s 2\n", head, strconv.Quote(preludeName), j.declarations(v), quoted)
	_, errText := file.Write(text[headLength:])
	return path, errors.Join(errHead, errText, file.Close())
}
