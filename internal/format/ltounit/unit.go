// Package ltounit carries what cwrap knows of a source file from its compile to a link with link-time optimisation,
// where gcc makes the code. docs/internals/binary-format.md defines the format.
package ltounit

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"cwrap/internal/format/layout"
)

// header opens each unit. A unit of a later version has another, and is passed over.
const header = "cwrap-unit=1"

// Key tells the units of a link apart. C code spells it as two constants of type int, of which High is never 0.
type Key struct{ High, Low uint32 }

// NewKey hashes all that may set one compile apart from another.
func NewKey(text io.WriterTo, circumstances ...string) Key {
	hash := sha256.New()
	_, _ = fmt.Fprintf(hash, "%q", circumstances)
	_, _ = text.WriteTo(hash)
	sum := hash.Sum(nil)
	return Key{binary.BigEndian.Uint32(sum)>>1 | 1, binary.BigEndian.Uint32(sum[4:]) >> 1}
}

func (k Key) String() string { return fmt.Sprintf("%dx%d", k.High, k.Low) }

// Unit is one compiled source file.
type Unit struct {
	Key         string
	IsHookless  bool     // none of its functions has hooks
	Unhooked    []string // parts of the names of functions without hooks
	MainFile    string
	Settings    string            // as the driver spells them
	SkippedDirs []string          // of system headers
	Files       map[string]string // by symbol: the file that defines each function with inlined hooks
	Lines       map[string]int    // by symbol: the line of each lambda
	Checksums   map[string]uint32 // by header
	Notes       []layout.BuildNote

	// Public has the symbols that are not static. The link adds them.
	Public map[string]bool
}

// fields returns the unit as NAME=VALUE. The header and the key come first.
func (u *Unit) fields() []string {
	fields := []string{header, "key=" + u.Key}
	add := func(name string, values ...string) {
		for _, value := range values {
			fields = append(fields, name+"="+value)
		}
	}
	if u.IsHookless {
		add("hookless", "1")
	}
	add("unhooked", u.Unhooked...)
	add("main", u.MainFile)
	add("settings", u.Settings)
	add("skip", u.SkippedDirs...)
	for _, note := range u.Notes {
		add("note", note.String())
	}
	functions := map[string][]string{}
	for symbol, file := range u.Files {
		functions[file] = append(functions[file], symbol)
	}
	for _, file := range slices.Sorted(maps.Keys(functions)) {
		add("file", file)
		add("function", slices.Sorted(slices.Values(functions[file]))...)
	}
	for _, symbol := range slices.Sorted(maps.Keys(u.Lines)) {
		add("line", strconv.Itoa(u.Lines[symbol])+" "+symbol)
	}
	for _, file := range slices.Sorted(maps.Keys(u.Checksums)) {
		add("checksum", fmt.Sprint(u.Checksums[file], " ", file))
	}
	add("public", slices.Sorted(maps.Keys(u.Public))...)
	return fields
}

// Assembly returns lines that add the unit to an object. The flag "e" keeps their section out of executables.
func (u *Unit) Assembly() string {
	text := []byte("\t.section\t" + layout.LTOSection + ",\"e\",@progbits\n")
	for _, field := range u.fields() {
		text = append(text, "\t.string\t\""...)
		for _, c := range []byte(field) {
			if c < ' ' || c > '~' || c == '"' || c == '\\' {
				text = fmt.Appendf(text, `\%03o`, c)
			} else {
				text = append(text, c)
			}
		}
		text = append(text, "\"\n"...)
	}
	return string(text)
}

// parse returns the units in the content of a section.
func parse(content string) (units []*Unit) {
	for _, text := range strings.Split(content, header+"\x00")[1:] {
		units = append(units, parseFields(text))
	}
	return units
}

func parseFields(text string) *Unit {
	u := &Unit{Files: map[string]string{}, Public: map[string]bool{}}
	file := ""
	for field := range strings.SplitSeq(text, "\x00") {
		name, value, _ := strings.Cut(field, "=")
		switch name {
		case "cwrap-unit":
			return u
		case "key":
			u.Key = value
		case "hookless":
			u.IsHookless = true
		case "unhooked":
			u.Unhooked = append(u.Unhooked, value)
		case "main":
			u.MainFile = value
		case "settings":
			u.Settings = value
		case "skip":
			u.SkippedDirs = append(u.SkippedDirs, value)
		case "note":
			u.Notes = append(u.Notes, layout.ParseBuildNotes([]byte(value))...)
		case "file":
			file = value
		case "checksum":
			if u.Checksums == nil {
				u.Checksums = map[string]uint32{}
			}
			digits, header, _ := strings.Cut(value, " ")
			sum, _ := strconv.ParseUint(digits, 10, 32)
			u.Checksums[header] = uint32(sum)
		case "function":
			u.Files[value] = file
		case "line":
			line, symbol, _ := strings.Cut(value, " ")
			if u.Lines == nil {
				u.Lines = map[string]int{}
			}
			u.Lines[symbol], _ = strconv.Atoi(line)
		case "public":
			u.Public[value] = true
		}
	}
	return u
}
