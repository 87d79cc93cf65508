package instrument

import (
	"strings"

	"cwrap/asmparse"
	"cwrap/instrument/internal/isa"
)

// gcc describes an inlined hook as it would any inlined function, so debuggers and profilers would stop in it and
// show it as a frame. This pass gives its lines to the code before it, and leaves its scope empty.
//
// From gcc 13 a hook has no scope at all, so its marker also lies outside the inlined call that it belongs to. But
// gcc notes where each inlined call starts, just before the entry marker. The scopes of that note are extended over it.
//
// A stretch of a scope runs from .LBBn to .LBEn. A note is a .loc with is_stmt 1.

// hookScopes is how many nested scopes gcc opens for an inlined function: one for the call and one for its body.
const hookScopes = 2

type lineFixer struct {
	*editor
	*cursor
	position  string // "file line column" of the last .loc of user code
	statement string // gcc's is_stmt, which holds until a .loc changes it
	hidden    int    // the index in changes of the last hook's .loc that no user's .loc has followed, or -1
	opened    []span // the labels of scopes that have had nothing in them but a hook's lines
	call      inlinedCall
}

// inlinedCall follows the scopes, to find those of the inlined call that has just started.
type inlinedCall struct {
	// starts holds the positions of the notes that start a call. Of a note that the optimiser has duplicated, only
	// the first has the label .LBIn that tells.
	starts   map[string]bool
	labelled bool   // the next .loc has that label
	depth    int    // how many scopes are open
	open     int    // how many of them are the call's
	ends     []span // the labels that have closed the others
}

func fixDebugLines(b *body, edits *editor) {
	if b.function.file == "" {
		return
	}
	x := lineFixer{editor: edits, cursor: b.file.cursorAt(b.function), statement: "1", hidden: -1}
	x.call.starts = map[string]bool{}
	for x.next(b.function.end) {
		x.call.follow(x.cursor, b.file.target)
		m, isMarker := x.marker()
		switch {
		case isMarker && m.verb != "record":
			x.emptyScopes()
			x.extendScopes(m)
		case x.kind == asmparse.InstructionLine, x.kind == asmparse.LabelLine && strings.HasPrefix(x.word, ".LBE"):
			x.opened = x.opened[:0]
		case x.kind == asmparse.LabelLine && strings.HasPrefix(x.word, ".LBB"):
			x.opened = append(x.opened, x.span)
		case x.word == ".loc" && !x.inStatement:
			x.fixLocation()
		}
	}
	if x.hidden >= 0 { // the next function relies on gcc's is_stmt
		last := &edits.changes[x.hidden]
		last.text = strings.Replace(last.text, "is_stmt 0", "is_stmt "+x.statement, 1)
	}
}

// emptyScopes moves the labels that open the hook's scopes past its marker.
func (x *lineFixer) emptyScopes() {
	if x.hidden >= 0 {
		for _, label := range x.opened[max(0, len(x.opened)-hookScopes):] {
			x.movePastMarker(label)
		}
	}
	x.opened = x.opened[:0]
}

// extendScopes puts an entry marker that has no scope into the inlined call that it starts.
func (x *lineFixer) extendScopes(m marker) {
	if m.verb == "enter" && x.call.depth == 0 {
		for _, label := range x.call.ends {
			x.movePastMarker(label)
		}
	}
	x.call.forget()
}

func (x *lineFixer) movePastMarker(label span) {
	x.add(replacement(label, ""), insertion(x.end, x.src[label.start:label.end]))
}

func (c *inlinedCall) follow(line *cursor, target isa.Reader) {
	isLabel := line.kind == asmparse.LabelLine
	switch {
	case isLabel && strings.HasPrefix(line.word, ".LBI"):
		c.labelled = true
	case isLabel && strings.HasPrefix(line.word, ".LBB"):
		c.depth++
	case isLabel && strings.HasPrefix(line.word, ".LBE"):
		c.depth--
		if c.depth < c.open {
			c.open, c.ends = c.depth, append(c.ends, line.span)
		}
	case isLabel && !hasAnyPrefix(line.word, ".LVL", ".LEH"), line.kind == asmparse.InstructionLine && target.Has(isa.Branches, isa.Line{Mnemonic: line.word}):
		c.forget() // another call may reach the marker too, or the scopes would take in what is not theirs
	}
}

func (c *inlinedCall) note(position string) {
	if c.labelled {
		c.starts[position], c.labelled = true, false
	}
	c.forget()
	if c.starts[position] {
		c.open = c.depth
	}
}

func (c *inlinedCall) forget() { c.open, c.ends = 0, c.ends[:0] }

func (x *lineFixer) fixLocation() {
	position, options := cutPosition(x.rest)
	if before, after, found := strings.Cut(options, " is_stmt "); found && after != "" {
		x.statement, options = after[:1], before+after[1:]
	}
	file, _, _ := strings.Cut(position, " ")
	if x.statement == "1" {
		x.call.note(position)
	}
	switch {
	case file == x.file.hookFile && x.position != "":
		x.hidden = len(x.changes)
		x.rewriteLocation("0", options)
		return
	case x.hidden >= 0, x.assertsNewAddress():
		x.position, x.hidden = position, -1
		x.rewriteLocation(x.statement, options)
	}
	x.position, x.opened = position, x.opened[:0]
}

func (x *lineFixer) rewriteLocation(statement, options string) {
	text := "\t.loc " + x.position + " is_stmt " + statement + relaxView(options) + "\n"
	x.add(replacement(x.span, text))
}

// cutPosition splits the arguments of a .loc into its numbers and its options, which start with a space.
func cutPosition(arguments string) (position, options string) {
	position = strings.TrimRight(arguments[:len(arguments)-len(strings.TrimLeft(arguments, "0123456789 "))], " ")
	return position, arguments[len(position):]
}

// assertsNewAddress reports a .loc that the assembler rejects unless code stands between it and the one before.
func (c *cursor) assertsNewAddress() bool {
	return c.word == ".loc" && strings.HasSuffix(c.rest, " view 0")
}

// relaxView turns that assertion into a command, since the code may have been removed.
func relaxView(options string) string {
	if rest, found := strings.CutSuffix(options, " view 0"); found {
		return rest + " view -0"
	}
	return options
}
