package machinecode

import (
	"encoding/binary"
	"slices"

	"cwrap/internal/base/cursor"
	"cwrap/internal/binary/cpu"
)

// gcc's jump tables hold signed distances, in instructions, from an address that adr names:
//
//	cmp w0, #last; b.hi default; ...; ldrb w1, [table, w0, uxtw]; adr x2, from; add x1, x2, w1, sxtb #2; br x1
//
// Nearly any byte is a distance that stays in the function, so only the comparison tells where a table ends.

func (arm64) likelyCases(f *Function, read Reader, jumps []int) map[int][]int {
	return newTableFinder(f, read).findAll(jumps, true)
}

func (arm64) sureCases(f *Function, read Reader, jumps []int) map[int][]int {
	return newTableFinder(f, read).findAll(jumps, false)
}

type tableFinder struct {
	*Function
	read   Reader
	before [][]int // the predecessors that are known so far
}

func newTableFinder(f *Function, read Reader) tableFinder {
	t := tableFinder{f, read, make([][]int, len(f.code))}
	for at, i := range f.code {
		isUnreached := i.flow == padding && at > 0 && len(t.before[at]) == 0
		if i.flow <= branch && at+1 < len(f.code) && !isUnreached {
			t.before[at+1] = append(t.before[at+1], at)
		}
		if to, inside := f.find(i.target); inside && i.flow != call {
			t.before[to] = append(t.before[to], at)
		}
	}
	return t
}

// findAll repeats, since the way to one table's address can lead through the cases of another.
func (t tableFinder) findAll(jumps []int, mayGuessLength bool) map[int][]int {
	cases := map[int][]int{}
	for known := -1; known < len(cases); {
		known = len(cases)
		for _, at := range jumps {
			if cases[at] != nil {
				continue
			}
			for _, to := range t.casesOf(at, mayGuessLength) {
				cases[at], t.before[to] = append(cases[at], to), append(t.before[to], at)
			}
		}
	}
	return cases
}

func (t tableFinder) word(at int) word {
	if code := t.read(t.code[at].address, arm64Size); len(code) == arm64Size {
		return word(binary.LittleEndian.Uint32(code))
	}
	return 0
}

func (t tableFinder) casesOf(jump int, mayGuessLength bool) (targets []int) {
	const longestGuess = 256
	load := jump - 3
	if load < 0 || !t.word(load).is(0x3FE00C00, 0x38600800) || t.code[load+1].memory.kind != absolute || !t.word(load+2).is(0xFFE01C00, 0x8B200800) {
		return nil
	}
	from, size := t.code[load+1].memory.offset, uint64(1)<<t.word(load).bits(31, 30)
	table, isKnown := t.constantIn(t.word(load).orSP(rn), load)
	count, isBounded := t.bound(t.word(load).orSP(rm), load)
	if !isKnown || !isBounded && !mayGuessLength {
		return nil
	} else if !isBounded {
		count = longestGuess
	}
	for entries := cursor.New(t.read(table, int(count*size))); entries.More(); {
		to, inside := t.find(uint64(from + arm64Size*entries.Int(size)))
		if !inside && isBounded {
			continue // an empty case that is never reached
		} else if !inside {
			break
		}
		targets = append(targets, to)
	}
	slices.Sort(targets)
	return slices.Compact(targets)
}

// constantIn follows a register back to the nearest instructions that put an address into it.
func (t tableFinder) constantIn(r cpu.Register, at int) (value uint64, isKnown bool) {
	const mostSteps = 4
	for range mostSteps {
		if at = t.nearestWrite(r, at); at < 0 {
			break
		}
		i := &t.code[at]
		if i.memory.kind == absolute {
			return value + uint64(i.memory.offset), true
		} else if !i.movesTo(r) {
			break
		}
		r, value = i.source, value+uint64(i.step)
	}
	return 0, false
}

// nearestWrite returns -1 if there is none. A call that spoils the register is on no real path.
func (t tableFinder) nearestWrite(r cpu.Register, start int) int {
	seen := map[int]bool{}
	for pending := slices.Clone(t.before[start]); len(pending) > 0; pending = pending[1:] {
		switch at := pending[0]; {
		case seen[at]:
		case !t.code[at].writes().Has(r):
			seen[at], pending = true, append(pending, t.before[at]...)
		case t.code[at].flow != call:
			return at
		}
	}
	return -1
}

// bound returns the number of entries, from the comparison of the index on the way to an instruction.
func (t tableFinder) bound(index cpu.Register, at int) (count uint64, isBounded bool) {
	const reach, higher, lowerOrSame = 16, 0x54000008, 0x54000009
	isChecked := false
	for range reach {
		if len(t.before[at]) == 0 {
			break
		}
		next := at
		at = t.before[at][0]
		switch w, i := t.word(at), &t.code[at]; {
		case w.is(0xFF00001F, higher) && next == at+1, w.is(0xFF00001F, lowerOrSame) && i.target == t.code[next].address:
			isChecked = true
		case isChecked && w.is(0x7FC0001F, 0x7100001F): // cmp with a constant
			return uint64(w.bits(21, 10)) + 1, w.orSP(rn) == index
		case i.movesTo(index) && i.step == 0:
			index = i.source
		case i.writes().Has(index):
			return 0, false
		}
	}
	return 0, false
}
