package testscripts

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"

	"cwrap/internal/trace"
)

// A forest spells the calls of a run, one stack after another in sorted order, with " | " between stacks:
//
//	main(first(inner) second*3)   calls, what is inside them, and repeats
//	left!  open?  ^inherited      unwound, never closed, and open already when the process was forked
//	fiber:body                    a stack with a C id of its own
//	[3] worker                    so many stacks alike
type forest struct {
	stacks map[string]*callStack
	calls  map[string]int
	marks  int // calls that were unwound or never closed
}

type openCall struct {
	name    string
	inside  []string
	last    string
	repeats int
}

type callStack struct {
	open    []*openCall // the first stands for no call
	isFiber bool
}

const unknownCall = "^"

func newForest() *forest { return &forest{stacks: map[string]*callStack{}, calls: map[string]int{}} }

func (f *forest) stack(key string, isFiber bool) *callStack {
	if f.stacks[key] == nil {
		f.stacks[key] = &callStack{open: []*openCall{{}}, isFiber: isFiber}
	}
	return f.stacks[key]
}

func (s *callStack) depth() int { return len(s.open) - 1 }

func (s *callStack) enter(name string) { s.open = append(s.open, &openCall{name: name}) }

func (s *callStack) exit(mark string) {
	call := s.open[s.depth()]
	s.open = s.open[:s.depth()]
	text := call.name + mark
	if inside := call.spellInside(); inside != "" {
		text += "(" + inside + ")"
	}
	if call.name == unknownCall && mark == "?" {
		text = call.spellInside()
	}
	s.open[s.depth()].add(text)
}

func (c *openCall) add(text string) {
	if text != c.last {
		c.endRun()
	}
	c.last = text
	c.repeats++
}

func (c *openCall) endRun() {
	if c.repeats > 1 {
		c.last += fmt.Sprintf("*%d", c.repeats)
	}
	if c.last != "" {
		c.inside = append(c.inside, c.last)
	}
	c.last, c.repeats = "", 0
}

func (c *openCall) spellInside() string {
	c.endRun()
	return strings.Join(c.inside, " ")
}

// close ends the calls that are still open. A log names an inherited call only when it ends, so the others are left out.
func (f *forest) close() {
	for _, s := range f.stacks {
		for s.depth() > 0 {
			if s.open[s.depth()].name != unknownCall {
				f.marks++
			}
			s.exit("?")
		}
	}
}

func (f *forest) String() string {
	alike := map[string]int{}
	for _, s := range f.stacks {
		if text := s.open[0].spellInside(); text != "" && s.isFiber {
			alike["fiber:"+text]++
		} else if text != "" {
			alike[text]++
		}
	}
	texts := slices.Sorted(maps.Keys(alike))
	for i, text := range texts {
		if alike[text] > 1 {
			texts[i] = fmt.Sprintf("[%d] %s", alike[text], text)
		}
	}
	return strings.Join(texts, " | ")
}

const deepestIndent = 1024

var (
	logMargin = regexp.MustCompile(`^T(\d+) C(-?\d+) ((?:  )*)([-+}].*)$`)
	logEntry  = regexp.MustCompile(`^\+ (.*)\(.*?\) \{(\})? (?:= .* )?(?:// )?#\d+( .*)?$`)
	logExit   = regexp.MustCompile(`^\} (?:= .* )?// (.*)\(\) (\[unwound\])?$`)
)

// readLog reads a log made with CWRAP_LOG_THREAD_ID=1, and checks the shape and indent of every line.
func readLog(path string) (*forest, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	f := newForest()
	lines := bufio.NewScanner(file)
	lines.Buffer(nil, 1<<24)
	for number := 1; lines.Scan(); number++ {
		if err := f.addLine(lines.Text()); err != nil {
			return nil, fmt.Errorf("line %d: %w: %.200q", number, err, lines.Text())
		}
	}
	f.close()
	return f, lines.Err()
}

func (f *forest) addLine(line string) error {
	if strings.HasPrefix(line, "cwrap_log_init()") || strings.TrimSpace(line) == "" {
		return nil
	}
	margin := logMargin.FindStringSubmatch(line)
	if margin == nil {
		return errors.New("not a line of a log")
	}
	key, indent, text := "T"+margin[1], len(margin[3])/2, margin[4]
	if margin[2] != "0" {
		key = "C" + margin[2]
	}
	if old := f.stacks[key]; old != nil && indent == 0 && old.depth() > 0 && strings.HasPrefix(text, "+ cwrap_log_verbosity_set(") {
		f.stacks[fmt.Sprint("before exec ", len(f.stacks))], f.stacks[key] = old, nil
	}
	isNew := f.stacks[key] == nil
	s := f.stack(key, margin[2] != "0")
	for isNew && s.depth() < indent {
		s.enter(unknownCall)
	}
	if indent != min(s.depth(), deepestIndent) {
		return fmt.Errorf("the indent is %d, but %d calls are open", indent, s.depth())
	}
	if text[0] == '-' || strings.Contains(text, "cwrap_log_") {
		return f.addOwnLine(s, text)
	}
	if entry := logEntry.FindStringSubmatch(text); entry != nil {
		f.calls[entry[1]]++
		s.enter(entry[1])
		if entry[2] != "" {
			return f.addExit(s, entry[1], strings.HasSuffix(text, "[unwound]"))
		}
		return nil
	}
	if exit := logExit.FindStringSubmatch(text); exit != nil {
		return f.addExit(s, exit[1], exit[2] != "")
	}
	return errors.New("neither an entry nor an exit")
}

// addOwnLine keeps the depth right through messages and the runtime's own calls, which are not part of a forest.
func (f *forest) addOwnLine(s *callStack, text string) error {
	switch {
	case text[0] == '+' && !strings.Contains(text, "{}"):
		s.enter("cwrap_log_")
	case text[0] == '}' && s.open[s.depth()].name != "cwrap_log_":
		return errors.New("the end of a block that is not open")
	case text[0] == '}':
		s.open = s.open[:s.depth()]
	}
	return nil
}

func (f *forest) addExit(s *callStack, name string, wasUnwound bool) error {
	call := s.open[s.depth()]
	if call.name == unknownCall {
		call.name += name
	} else if call.name != name {
		return fmt.Errorf("the innermost open call is %q", call.name)
	}
	if wasUnwound {
		f.marks++
		s.exit("!")
	} else {
		s.exit("")
	}
	return nil
}

func readRecording(path string) (*forest, error) {
	reader, err := trace.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = reader.Close() }()
	f := newForest()
	for {
		events, err := reader.Next()
		for _, event := range events {
			if err := f.addEvent(reader, event); err != nil {
				return nil, err
			}
		}
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
	}
	if reader.Damaged > 0 || reader.Lost > 0 {
		return nil, fmt.Errorf("%d events are lost; damage: %v", reader.Lost, reader.Damage)
	}
	return f, nil
}

func (f *forest) addEvent(reader *trace.Reader, event trace.Event) error {
	name, isInherited := reader.Functions[event.Func].Name, event.Flags&trace.NoStart != 0
	s := f.stack(fmt.Sprint(event.Stack), reader.Stacks[event.Stack].Fiber != 0)
	switch {
	case event.Kind == trace.Gap:
		return errors.New("the trace has a gap")
	case event.Kind == trace.Enter && isInherited:
		s.enter(unknownCall)
	case event.Kind == trace.Enter:
		f.calls[name]++
		s.enter(name)
	case event.Kind == trace.Exit && event.Flags&trace.NoEnd != 0:
		if !isInherited {
			f.marks++
		}
		s.exit("?")
	case event.Kind == trace.Exit:
		return f.addExit(s, name, event.Flags&trace.Unwound != 0)
	}
	return nil
}
