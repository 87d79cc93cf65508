package instrument

import (
	"slices"
	"strings"

	"cwrap/asmparse"
)

// gdb skips a prologue only if it starts with `push %rbp`, and in -O0 code it finds the arguments only once they
// are in their stack slots. So without hooks, too, the entry site of such code stands after the prologue.

// isUnoptimisedProducer reports gcc's note in the debug information that it was run with -g and without optimising.
func isUnoptimisedProducer(literal string) bool {
	if !strings.HasPrefix(literal, `"GNU C`) {
		return false
	}
	level := "-O0"
	for _, option := range strings.Fields(strings.Trim(literal, `"`)) {
		if strings.HasPrefix(option, "-O") {
			level = option
		}
	}
	return level == "-O0" && strings.Contains(literal, " -g")
}

// placeEntryAfterPrologue reports whether the function has a place for that.
func (f *function) placeEntryAfterPrologue(h *hook) bool {
	if !f.file.unoptimised || !f.hasCFI {
		return false
	}
	body, position := f.findBody()
	if body == 0 || f.readsFlags(body) {
		return false
	}
	skipsIn, loops, sound := f.edgesInto(body)
	if !sound || skipsIn && loops {
		return false
	}
	if !skipsIn {
		position = min(position, f.nodes[body].lead)
	}
	f.entry = h
	if slices.ContainsFunc(f.nodes[body:], func(n node) bool { return n.kind == callNode && !n.tail }) {
		f.addSite(position, false, h.stub())
	} else {
		f.changes = append(f.changes, edit{span: span{position, position}, text: h.stub(), kind: f.redZoneSiteKind(body)})
	}
	return true
}

// findBody returns the first node of the function's second source line, and where the lines start that announce it.
func (f *function) findBody() (body, position int32) {
	locations := 0
	for c := f.cursorAt(f.unit); c.next(f.unit.end); {
		for body < f.hub() && f.nodes[body].end <= c.start {
			body, position = body+1, 0
		}
		isLabel := c.kind == asmparse.LabelLine
		if isLabel && isCodeLabel(c.word) {
			position = 0
		} else if position == 0 && (c.word == ".loc" || isLabel && strings.HasPrefix(c.word, ".LBB")) {
			position = c.start
		}
		if c.word == ".loc" {
			if locations++; locations > 1 && body > 0 && body < f.hub() {
				return body, position
			}
		}
	}
	return 0, 0
}

// edgesInto tells whether the prologue jumps to the body's first node, and whether the body does. It is sound if
// the prologue is quiet, and no other edge leads into or out of it.
func (f *function) edgesInto(body int32) (skipsIn, loops, sound bool) {
	for at := range body {
		n := &f.nodes[at]
		if !f.isQuiet(n) || slices.ContainsFunc(n.targets, func(to int32) bool { return to > body }) ||
			slices.ContainsFunc(f.predecessors.of(at), func(from int32) bool { return from >= body }) {
			return false, false, false
		}
		skipsIn = skipsIn || slices.Contains(n.targets, body)
	}
	first := &f.nodes[body]
	loops = first.foreign || first.landing || slices.ContainsFunc(f.predecessors.of(body), func(from int32) bool { return from >= body })
	return skipsIn, loops, !first.cold
}

// readsFlags reports whether the flags may be live at a node, as in a function that an attribute has optimised.
func (f *function) readsFlags(at int32) bool {
	for range f.nodes {
		n := &f.nodes[at]
		mnemonic, _ := f.words(n)
		switch {
		case n.kind != userNode && mnemonic != "jmp" && hasAnyPrefix(mnemonic, "j", "set", "cmov", "fcmov", "adc", "adox", "sbb", "rcl", "rcr", "pushf", "lahf"):
			return true
		case n.kind == jumpNode && !n.indirect && len(n.targets) == 1:
			at = n.targets[0]
		case n.kind != plainNode || !n.fallsThrough || setsFlags(mnemonic):
			return false
		default:
			at++
		}
	}
	return false
}

func setsFlags(mnemonic string) bool {
	return slices.ContainsFunc([]string{"cmp", "test", "add", "sub", "and", "or", "xor", "neg"}, func(name string) bool {
		size, found := strings.CutPrefix(mnemonic, name)
		return found && strings.Contains("b w l q", size)
	}) || strings.Contains(mnemonic, "comi")
}

// redZoneSiteKind tells whether the unwind information must follow the site's move of the stack pointer.
func (f *function) redZoneSiteKind(body int32) editKind {
	prologue := f.file.src[f.unit.start:f.nodes[body].start]
	if strings.Contains(prologue, ".cfi_def_cfa_register") || strings.Contains(prologue, ".cfi_escape") {
		return redZoneSite
	}
	return framelessRedZoneSite
}

// writeRedZoneSite writes a site that steps over the 128 bytes below the stack pointer, which a leaf may be using.
func (w *writer) writeRedZoneSite(e edit, number int32, syntax asmparse.Syntax) {
	const redZoneSize = 128
	step := func(bytes int) {
		if syntax == asmparse.Intel {
			w.printf("\tlea\trsp, [rsp%+d]\n", bytes)
		} else {
			w.printf("\tleaq\t%d(%%rsp), %%rsp\n", bytes)
		}
		if e.kind == framelessRedZoneSite {
			w.printf("\t.cfi_adjust_cfa_offset %d\n", -bytes)
		}
	}
	step(-redZoneSize)
	w.printf(siteLabel+"%d:", number)
	w.writeSite(e.text)
	step(redZoneSize)
}
