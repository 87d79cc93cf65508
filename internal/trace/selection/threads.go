package selection

import (
	"errors"
	"fmt"
	"io"
	"strconv"

	"cwrap/internal/base/filter"
	"cwrap/internal/trace"
)

// threadChoice holds the threads that --thread names.
type threadChoice struct {
	chosen   []bool
	warnings []string
}

// chooseThreads reads the whole of a trace that is not packed, since a thread may get its name late.
func chooseThreads(path string, patterns []string) (*threadChoice, error) {
	r, err := trace.Open(path)
	if err != nil {
		return nil, err
	}
	if r.IsPacked() {
		r.UseLastNames()
		err = io.EOF
	}
	for err == nil {
		_, err = r.Next()
	}
	if closing := r.Close(); !errors.Is(err, io.EOF) || closing != nil {
		return nil, errors.Join(err, closing)
	}
	choice := &threadChoice{chosen: make([]bool, len(r.Threads))}
	for _, pattern := range patterns {
		found := false
		for i, t := range r.Threads {
			isLabel := pattern == "T"+strconv.Itoa(i+1)
			isID := pattern == strconv.Itoa(t.TID)
			matchesName := t.Name != "" && filter.Match(pattern, t.Name)
			if isLabel || isID || matchesName {
				choice.chosen[i], found = true, true
			}
		}
		if !found {
			choice.warnings = append(choice.warnings, fmt.Sprintf("--thread %q matches no thread; the trace has %s", pattern, threadRange(len(r.Threads))))
		}
	}
	return choice, nil
}

func threadRange(n int) string {
	switch n {
	case 0:
		return "none"
	case 1:
		return "only T1"
	}
	return fmt.Sprintf("T1 to T%d", n)
}

func (c *threadChoice) has(thread uint32) bool {
	return c == nil || int(thread) < len(c.chosen) && c.chosen[thread]
}
