package layout

import (
	"fmt"
	"strconv"
	"strings"
)

// BuildNoteSection holds the build notes: strings that the linker merges, and that are never loaded.
const BuildNoteSection = ".cwrap_notes"

// buildNoteVersion opens each note, since one binary can hold objects from several releases.
const buildNoteVersion = "v1"

// Reason says why a build note was made.
type Reason string

// The reasons of build notes. All but ReasonCompiled stand for something that is not traced.
const (
	ReasonCompiled      Reason = "compiled"       // cwrap compiled this file
	ReasonNoHooks       Reason = "no-hooks"       // it does not compile with hooks
	ReasonOwnHooks      Reason = "own-hooks"      // the file defines the __cyg_profile_func_ hooks
	ReasonNotUnderstood Reason = "not-understood" // cwrap could not read its assembly
	ReasonNoGCCHooks    Reason = "no-gcc-hooks"   // gcc gives the function no hooks
	ReasonNoMacros      Reason = "no-macros"      // the file is a C++ module unit
	ReasonUnlinkedLTO   Reason = "unlinked-lto"   // cwrap compiled it with -flto, but plain gcc linked it
	ReasonPlainLTO      Reason = "plain-lto"      // plain gcc compiled this input of a link with -flto
	ReasonLTOFailed     Reason = "lto-failed"     // the link-time assembly could not be rewritten
)

// BuildNote is something that the build tells those who later trace the program.
type BuildNote struct {
	Reason   Reason
	File     string // the source file as gcc spells it; for ReasonPlainLTO, the object
	Function string // its symbol, or "" for the whole file
}

// String returns the note as it is stored, without the NUL. No character of it needs quoting in C or assembly.
func (n BuildNote) String() string {
	return strings.Join([]string{buildNoteVersion, escapeField(string(n.Reason)), escapeField(n.File), escapeField(n.Function)}, " ")
}

// Assembly returns lines that add the note to an object, in either syntax, and leave the current section as it is.
func (n BuildNote) Assembly() string {
	return "\t.pushsection " + BuildNoteSection + ",\"MS\",@progbits,1\n\t.string \"" + n.String() + "\"\n\t.popsection\n"
}

// ParseBuildNotes reads the content of the section. It keeps unknown reasons, and passes over what is not a note.
func ParseBuildNotes(section []byte) []BuildNote {
	var notes []BuildNote
	for text := range strings.SplitSeq(string(section), "\x00") {
		fields := strings.Split(text, " ")
		if len(fields) >= 4 && isNoteVersion(fields[0]) && fields[1] != "" {
			notes = append(notes, BuildNote{Reason(unescapeField(fields[1])), unescapeField(fields[2]), unescapeField(fields[3])})
		}
	}
	return notes
}

func isNoteVersion(field string) bool {
	number, hasPrefix := strings.CutPrefix(field, "v")
	_, err := strconv.ParseUint(number, 10, 32)
	return hasPrefix && err == nil
}

func escapeField(field string) string {
	var escaped strings.Builder
	for _, c := range []byte(field) {
		if 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' || strings.IndexByte("_./+-", c) >= 0 {
			escaped.WriteByte(c)
		} else {
			fmt.Fprintf(&escaped, "=%02X", c)
		}
	}
	return escaped.String()
}

func unescapeField(field string) string {
	if !strings.Contains(field, "=") {
		return field
	}
	var plain []byte
	for i := 0; i < len(field); i++ {
		c := field[i]
		if c == '=' && i+2 < len(field) {
			if value, err := strconv.ParseUint(field[i+1:i+3], 16, 8); err == nil {
				c = byte(value)
				i += 2
			}
		}
		plain = append(plain, c)
	}
	return string(plain)
}
