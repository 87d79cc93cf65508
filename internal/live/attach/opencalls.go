package attach

import (
	"encoding/binary"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"cwrap/internal/format/captureplan"
	"cwrap/internal/format/wire"
	"cwrap/internal/live/launch"
)

// release gives the threads their open calls, and lets them go on. What is missing goes to Shortfalls.
func (t *Target) release(file *launch.File, code *processCode) error {
	var stacks []*threadStack
	var offset int64
	err := code.refresh()
	if err == nil {
		stacks = t.readStacks(code)
		offset, err = file.AddOpenCalls(encodeStacks(stacks, t.Plan != nil))
	}
	result, releasing := t.control(requestRelease, []string{fmt.Sprintf("CWRAP_OPEN_CALLS=%x", offset)})
	switch err = errors.Join(err, releasing); {
	case !t.Alive():
	case isConfined(err):
		return errors.Join(t.explain(err), t.disarm())
	case err != nil:
		t.Shortfalls = append(t.Shortfalls, fmt.Sprintf("calls that were already open are not shown: %v", err))
	case result != resultDone:
		t.Shortfalls = append(t.Shortfalls, "calls that were already open are not shown: reading the stacks took too long")
	default:
		t.noteShortfalls(stacks)
	}
	return nil
}

func (t *Target) noteShortfalls(stacks []*threadStack) {
	const mostNamed = 4
	for _, kind := range []struct {
		applies func(*threadStack) bool
		text    string
	}{
		{func(s *threadStack) bool { return !s.isRead }, "the open calls of %s are not shown: the stack was never at rest, and could not be stopped safely"},
		{func(s *threadStack) bool { return s.LacksOuter }, "outer open calls of %s may be missing: the stack cannot be followed to its start"},
		{func(s *threadStack) bool { return s.LacksInner }, "some open calls of %s may be missing: the code does not tell which are open"},
	} {
		var ids []string
		for _, s := range stacks {
			if kind.applies(s) {
				ids = append(ids, strconv.Itoa(s.innerTID))
			}
		}
		threads := "thread " + strings.Join(ids[:min(len(ids), mostNamed)], ", ")
		if len(ids) > mostNamed {
			threads += fmt.Sprintf(" and %d more", len(ids)-mostNamed)
		}
		if len(ids) > 0 {
			t.Shortfalls = append(t.Shortfalls, fmt.Sprintf(kind.text, threads))
		}
	}
}

// encodeStacks returns the content of an open calls chunk.
func encodeStacks(stacks []*threadStack, withPlaces bool) (content []byte) {
	for _, s := range stacks {
		if len(s.Calls) == 0 {
			continue
		}
		thread := wire.OpenThread{TID: uint32(s.innerTID), Count: uint32(len(s.Calls))}
		if s.IsOnFiber {
			thread.IsOnFiber = 1
		}
		copy(thread.Name[:len(thread.Name)-1], s.name)
		copy(thread.Note[:len(thread.Note)-1], s.note)
		calls := make([]wire.OpenCall, len(s.Calls))
		for i, call := range s.Calls {
			calls[i] = wire.OpenCall{Record: call.Function.Record, PC: call.PC, SP: call.StackPointer}
			if withPlaces && !call.IsSiteUnsure {
				caller := int64(call.ReturnAddress)
				if caller != 0 && !call.IsDirect {
					caller |= captureplan.MaybeTailCalled
				}
				calls[i].Site, calls[i].Caller = call.Site, uint64(caller)
			}
		}
		content, _ = binary.Append(content, binary.LittleEndian, thread) // both have a fixed size
		content, _ = binary.Append(content, binary.LittleEndian, calls)
	}
	return content
}
