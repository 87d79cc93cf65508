package view

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"

	"cwrap/internal/base/human"
	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/trace"
	"cwrap/internal/trace/annotate"
	"cwrap/internal/trace/stats"
)

const (
	mostSourceBytes = 32 << 20
	linesBefore     = 2
	linesAfter      = 5
)

// excerpt is Excerpt in page/server.js.
type excerpt struct {
	Heading string   `json:"heading"`
	File    string   `json:"file"`
	Line    int      `json:"line"`
	First   int      `json:"first"`
	Lines   []string `json:"lines"`
	Remark  string   `json:"remark"`
}

// sourceFinder quotes the source around calls. Paths come from the debug information of the build that the trace
// names, and never from a request.
type sourceFinder struct {
	mutex    sync.Mutex
	trace    *trace.Trace
	sources  annotate.Sources
	lines    *annotate.Lines
	warnings []string
}

func newSourceFinder(t *trace.Trace) *sourceFinder {
	f := &sourceFinder{trace: t}
	f.lines = annotate.NewLines(t, &f.sources, func(err error) { f.warnings = append(f.warnings, human.Printable(err.Error())) })
	return f
}

func (f *sourceFinder) find(enter *trace.Event) []excerpt {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	var found []excerpt
	defined, called, mayBeTailCall := f.lines.Places(enter)
	if defined.Line != 0 {
		found = append(found, f.quote("Defined at", defined))
	}
	if called.Line != 0 && mayBeTailCall {
		found = append(found, f.quote("Returns to", called))
	} else if called.Line != 0 {
		found = append(found, f.quote("Called at", called))
	}
	warnings := f.warnings
	if len(found) == 0 && len(warnings) == 0 {
		warnings = []string{"its source lines are unknown; build with -g, and record with --lines"}
	}
	if len(warnings) > 0 {
		found = append(found, excerpt{Heading: "Source", Lines: []string{}, Remark: strings.Join(warnings, "; ")})
	}
	return found
}

func (f *sourceFinder) quote(heading string, at debuginfo.Position) excerpt {
	e := excerpt{Heading: heading, File: human.Printable(at.File), Line: int(at.Line), First: max(1, int(at.Line)-linesBefore), Lines: []string{}}
	text, info, err := readSource(at.File)
	if err != nil {
		e.Remark = human.Printable(err.Error())
		return e
	}
	if info.ModTime().After(f.trace.Started) {
		e.Remark = "the file has changed since the recording began, so these may be other lines"
	}
	number := 0
	for line := range strings.Lines(text) {
		if number++; number >= e.First && number <= e.Line+linesAfter {
			line = strings.ReplaceAll(strings.TrimRight(line, "\r\n"), "\t", "    ")
			e.Lines = append(e.Lines, human.Printable(stats.Clip(line, maxText)))
		}
	}
	return e
}

// readSource refuses what is not a C or C++ source, since a trace and its binary may come from anyone, and name any path.
func readSource(path string) (string, os.FileInfo, error) {
	target, err := filepath.EvalSymlinks(path)
	if err != nil {
		return "", nil, err
	}
	info, err := os.Stat(target)
	if err != nil {
		return "", nil, err
	}
	if !isSourceName(target) || !info.Mode().IsRegular() {
		return "", nil, errors.New("not shown, since it is not a C or C++ source file")
	}
	if info.Size() > mostSourceBytes {
		return "", nil, fmt.Errorf("not shown, since it is larger than %d MiB", mostSourceBytes>>20)
	}
	file, err := os.OpenFile(target, os.O_RDONLY|syscall.O_NONBLOCK|syscall.O_NOFOLLOW, 0)
	if err != nil {
		return "", nil, err
	}
	text, err := io.ReadAll(io.LimitReader(file, info.Size()))
	return string(text), info, errors.Join(err, file.Close())
}

func isSourceName(path string) bool {
	suffix := strings.ToLower(filepath.Ext(path))
	if suffix == "" { // as the headers of the C++ library
		return strings.Contains(path, "/include/c++/")
	}
	return slices.Contains(strings.Fields(".c .cc .cp .cpp .cxx .c++ .cppm .ixx .h .hh .hp .hpp .hxx .h++ .tcc .tpp .ipp .inl .inc .def .y .l"), suffix)
}
