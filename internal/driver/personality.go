package driver

import (
	"bytes"
	"debug/elf"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"cwrap/internal/base/archive"
)

const personalityRoutine = "__gxx_personality_v0"

// personality supplies the routine that C++ clean-ups need, if no library of the link has it. Exit hooks add clean-ups
// to code that may have had no use for one. Neither supply has any effect unless something refers to the routine.
func (s *stage) personality(args linkArgs, runtimeDir string) []string {
	if s.hasPersonality(args, args.libraryDirs(), map[string]bool{}, 0) {
		return nil
	}
	if !args.makesLibrary() {
		return []string{filepath.Join(runtimeDir, "personality.a")}
	}
	// A library may count on its host for the real routine, so a stand-in would break its catch handlers.
	if library := findFile(args.libraryDirs(), []string{"libstdc++.so"}); library != "" && !args.has("-static") {
		return []string{"--push-state", "-Bdynamic", "--as-needed", library, "--pop-state"}
	}
	return nil
}

// hasPersonality looks into the inputs from the last, where the C++ library is.
func (s *stage) hasPersonality(args linkArgs, dirs []string, seen map[string]bool, depth int) bool {
	const maxScriptDepth, maxScriptSize = 3, 4096
	for i := range slices.Backward(args) {
		path := args.fileAt(i, dirs)
		if path == "" || seen[path] {
			continue
		}
		seen[path] = true
		content, _ := mapFile(path)
		var found bool
		switch {
		case archive.Is(content):
			found = bytes.Contains(archive.Index(content), []byte(personalityRoutine+"\x00"))
		case bytes.HasPrefix(content, []byte(elf.ELFMAG)):
			found = s.exportsPersonality(path, content)
		case len(content) < maxScriptSize && depth < maxScriptDepth: // such as INPUT(libstdc++.so.6 -lstdc++_nonshared)
			found = s.hasPersonality(inputsOfScript(string(content), dirs), dirs, seen, depth+1)
		}
		if unmap(content); found {
			return true
		}
	}
	return false
}

func (s *stage) exportsPersonality(path string, content []byte) bool {
	const typeField = 16
	if len(content) <= typeField || elf.Type(content[typeField]) != elf.ET_DYN {
		return false
	}
	file, err := elf.NewFile(bytes.NewReader(content))
	if err != nil {
		return false
	}
	if names := file.Section(".dynstr"); names == nil || !sectionHas(names, personalityRoutine) {
		return false
	}
	verdict, _ := s.cache.Fact("personality-1", path, func() ([]byte, error) {
		symbols, err := file.DynamicSymbols()
		defines := slices.ContainsFunc(symbols, func(s elf.Symbol) bool { return s.Name == personalityRoutine && s.Section != elf.SHN_UNDEF })
		return strconv.AppendBool(nil, defines), err
	})
	return verdict == "true"
}

func sectionHas(section *elf.Section, text string) bool {
	content, _ := section.Data()
	return bytes.Contains(content, []byte(text))
}

// inputsOfScript returns the words of a script that stands for a library, as the linker's arguments.
func inputsOfScript(script string, dirs []string) (inputs linkArgs) {
	for word := range strings.FieldsFuncSeq(script, func(c rune) bool { return strings.ContainsRune(" \t\r\n(),", c) }) {
		if strings.HasPrefix(word, "-l") || filepath.IsAbs(word) {
			inputs = append(inputs, word)
		} else if strings.HasPrefix(word, "lib") {
			inputs = append(inputs, findFile(dirs, []string{word}))
		}
	}
	return inputs
}
