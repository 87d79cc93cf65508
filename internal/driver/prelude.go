package driver

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"

	"cwrap/internal/base/cache"
	"cwrap/internal/driver/sourcetext"
	"cwrap/internal/format/layout"
	"cwrap/internal/format/ltounit"
	"cwrap/runtime"
)

// The prelude is the text that cwrap puts before each source: macros, their declarations, and the inline hooks.
const preludePrefix = "prelude-"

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

func isOurs(m sourcetext.Meaning) bool { return m == sourcetext.Ours || m == sourcetext.DefinesOurs }

// macros returns the prelude's directives, with those aliases that the source means cwrap's macros by.
func (t *target) macros(aliases map[string]sourcetext.Meaning) string {
	text := strings.Replace(embedded("c/include/cwrap_macros.h"), `#include "cwrap_slot.h"`, embedded("c/include/cwrap_slot_"+string(t.runtime)+".h"), 1)
	text = "#undef CWRAP\n" + t.spell(withoutComments(text))
	for _, name := range sourcetext.MacroAliases() {
		if !isOurs(aliases[name]) {
			before, line, _ := strings.Cut(text, "#define "+name+"(")
			_, after, _ := strings.Cut(line, "\n")
			text = before + after
		}
	}
	return text
}

// cwrapPrefixes returns what all of the prelude's names but the aliases start with.
func cwrapPrefixes() []string { return []string{"CWRAP", "cwrap_"} }

func (v variant) usesAliases() bool {
	return slices.ContainsFunc(slices.Collect(maps.Values(v.aliases)), isOurs)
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
	if !isOurs(v.aliases[sourcetext.CorID]) {
		text = strings.Replace(text, " cor_id ", " cwrap_cor_id ", 1)
	}
	var key ltounit.Key
	if j.keepsLTO(v) || v.method == untraced && v.purpose == forCode {
		key = j.unitKey()
		text += standIns(v)
	}
	text += fmt.Sprintf("enum { cwrap_unit_high_ = %d, cwrap_unit_low_ = %d };\n", key.High, key.Low)
	if j.keepsLTO(v) {
		text += j.unitAnchor()
	}
	// Preprocessed text has no macros.
	text = strings.ReplaceAll(text+j.gcc.target.spell(j.hookDefinitions(v)), "CWRAP_STAND_IN_",
		`__attribute__((__weak__, __visibility__("hidden"), __noipa__, __no_instrument_function__, __no_profile_instrument_function__))`)
	if j.cc1.isCXX() {
		return "extern \"C\" {\n" + text + "}\n"
	}
	return text
}

// standIns returns definitions that let code link and run which the rewriter has not seen.
func standIns(v variant) string {
	text := withoutComments(embedded("c/include/cwrap_stand_ins.h"))
	if v.aliases[sourcetext.CorID] == sourcetext.Ours {
		text += "__attribute__((__weak__, __used__, __section__(\".tbss.cwrap_cor_id\"))) __thread int cor_id;\n"
	}
	return text
}

// includeFlags stores text as a system header, and returns the flags that include it. Its lines go by the given
// name, so that the cache's path stays out of debug info. Text that no other source will have stays out of the cache.
func (j *job) includeFlags(name, text string, isUnique bool) ([]string, error) {
	const pragma = "#pragma GCC system_header\n"
	text = pragma + "#line 1 \"" + name + "\"\n" + text
	// A pragma leaves a blank line, and -P promises text without additions. There the folder has to say it.
	isBare := j.cc1.has("-E") && j.cc1.has("-P")
	if isBare {
		text = strings.ReplaceAll(text, pragma, "")
	}
	file := preludePrefix + cache.Key(text) + ".h"
	if isUnique {
		return []string{"-include", j.path(file)}, os.WriteFile(j.path(file), []byte(text), 0o600)
	}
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
	if err := j.readInput(); err != nil {
		return err
	}
	if j.cc1.enabled("preprocessed") || j.isModuleUnit() {
		return j.run(j.cc1.with(nil, nil, nil), os.Stdout, os.Stderr)
	}
	name := j.settings.marker(cache.Key(j.gcc.version, j.gcc.triple))
	before, err := j.includeFlags(name, j.gcc.target.macros(j.forecastAliases()), false)
	if err != nil {
		return err
	}
	guard, err := j.ccacheGuard()
	if err != nil {
		return err
	}
	err = j.run(j.cc1.with(append(before, guard...), j.dependencyFlags(variant{}), nil), os.Stdout, os.Stderr)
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
func (j *job) withDeclarations(v variant) (string, error) {
	text := j.input.content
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
