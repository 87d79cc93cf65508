package launch

import (
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"cwrap/internal/testenv"
	"cwrap/internal/trace"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// flightRecording is what shows of the size that the runtime took.
type flightRecording struct {
	refused     bool
	overwritten uint64
}

// resembles allows for a few events: each chunk starts with the clock, whose encoding varies in length.
func (r flightRecording) resembles(other flightRecording) bool {
	const slack = 64
	return r.refused == other.refused && max(r.overwritten, other.overwritten)-min(r.overwritten, other.overwritten) <= slack
}

func recordLast(t *testing.T, program, size string) flightRecording {
	t.Helper()
	path := filepath.Join(t.TempDir(), "trace")
	command := exec.CommandContext(t.Context(), program)
	// Without times, every call takes the same number of bytes.
	command.Env = append(os.Environ(), "CWRAP_RECORD="+path, "CWRAP_RECORD_NO_TIME=1", "CWRAP_RECORD_LAST="+size)
	out, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%q: %v\n%s", size, err, out)
	}
	reader, err := trace.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = reader.Close() }()
	refused := strings.Contains(string(out), "is not a size")
	if refused == reader.Flight {
		t.Fatalf("%q: the flight recorder's flag is %v, and the program printed %q", size, reader.Flight, out)
	}
	return flightRecording{refused, reader.Overwritten}
}

// A size means the same in CWRAP_RECORD_LAST as after --last. The flag alone takes signs, exponents and hexadecimal,
// and it refuses 0, which in the variable keeps everything.
func TestRuntimeReadsSizesAlike(t *testing.T) {
	program := filepath.Join(t.TempDir(), "calls")
	if out, err := exec.CommandContext(t.Context(), "cwrap", "gcc", "-O2", "testdata/calls.c", "-o", program).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	if binary, decimal := recordLast(t, program, "1572864"), recordLast(t, program, "1500000"); binary.resembles(decimal) {
		t.Fatalf("two sizes cannot be told apart: both give %+v", binary)
	}
	for _, text := range []string{
		"65536", "65536B", "64k", "1.5M", ".5M", "2.M", "0.1M", "2MiB", "2Mi", "1 MB", " 1m ", "0.001G", "0.000001T", "1.5", "1024T",
		"0.5", "-1M", "M", ".", "12Q", "1iB", "1M B", "1MM", "1.2.3M", "NaN", "1025T", "99999999999999999999999",
	} {
		want := flightRecording{refused: true}
		var size Size
		if err := size.Set(text); err == nil {
			want = recordLast(t, program, strconv.FormatUint(uint64(size), 10))
		}
		if got := recordLast(t, program, text); !got.resembles(want) {
			t.Errorf("%q is %d bytes to the flag, which gives %+v, but the variable gives %+v", text, size, want, got)
		}
	}
}
