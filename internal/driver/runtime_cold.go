package driver

import (
	"debug/elf"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"cwrap/internal/runtimefiles"
)

const (
	coldSource = "c/" + runtimefiles.ColdUnit
	coldObject = coldSource + ".o"
)

// compileColdUnit makes coldObject of the sources, as a whole program that has the other objects as its only users.
// That needs no support for -flto. Paths are from dir, where run runs the compiler.
func compileColdUnit(dir string, sources, otherObjects, flags []string, run func(args ...string) error) error {
	needed, err := neededSymbols(dir, otherObjects)
	if err != nil {
		return err
	}
	var unit strings.Builder
	for _, source := range sources {
		fmt.Fprintf(&unit, "#include %q\n", strings.TrimPrefix(source, "c/"))
	}
	for _, name := range needed {
		fmt.Fprintf(&unit, "PUBLIC extern typeof(%s) %[1]s;\n", name)
	}
	if err := os.WriteFile(filepath.Join(dir, coldSource), []byte(unit.String()), 0o600); err != nil {
		return err
	}
	return compileC(dir, coldSource, flags, run)
}

// compileC makes source.o, in which functions share unwind entries.
func compileC(dir, source string, flags []string, run func(args ...string) error) error {
	if err := run(append(flags, "-S", "-iquote", "c", "-x", "c", source, "-o", source+".s")...); err != nil {
		return err
	}
	path := filepath.Join(dir, source+".s")
	assembly, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	if err := os.WriteFile(path, []byte(shareUnwindEntries(string(assembly))), 0o600); err != nil {
		return err
	}
	return run("-c", source+".s", "-o", source+".o")
}

// neededSymbols returns the runtime's symbols that these objects use and do not define.
func neededSymbols(dir string, objects []string) ([]string, error) {
	var used []string
	defined := map[string]bool{}
	for _, object := range objects {
		file, err := elf.Open(filepath.Join(dir, object))
		if err != nil {
			return nil, err
		}
		symbols, _ := file.Symbols() // an object may have none
		_ = file.Close()
		for _, symbol := range symbols {
			if symbol.Section != elf.SHN_UNDEF {
				defined[symbol.Name] = true
			} else if elf.ST_BIND(symbol.Info) == elf.STB_GLOBAL && strings.HasPrefix(symbol.Name, "cwrap_") {
				used = append(used, symbol.Name)
			}
		}
	}
	return slices.DeleteFunc(used, func(name string) bool { return defined[name] }), nil
}

// shareUnwindEntries lets neighbouring functions have one unwind entry, with the same rules for each instruction as before.
// An entry's header and its place in the index take 25 bytes, which is more than most functions' rules.
func shareUnwindEntries(assembly string) string {
	const (
		functionsPerEntry = 96 // an unwinder reads an entry from its start
		start, end        = "\t.cfi_startproc\n", "\t.cfi_endproc\n"
		remember, restore = "\t.cfi_remember_state\n", "\t.cfi_restore_state\n"
	)
	functions := strings.Split(assembly, start)
	var shared strings.Builder
	shared.WriteString(functions[0])
	for group := range slices.Chunk(functions[1:], functionsPerEntry) {
		shared.WriteString(start)
		for _, function := range group[:len(group)-1] {
			if hasRules := strings.Count(function, "\t.cfi_") > 1; hasRules {
				shared.WriteString(remember + strings.Replace(function, end, restore, 1))
			} else {
				shared.WriteString(strings.Replace(function, end, "", 1))
			}
		}
		shared.WriteString(group[len(group)-1])
	}
	return shared.String()
}
