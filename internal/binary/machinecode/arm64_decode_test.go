package machinecode

import (
	"encoding/binary"
	"math/rand/v2"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/arch/arm64/arm64asm"

	"cwrap/internal/binary/cpu"
)

var (
	registerName = regexp.MustCompile(`\b(?:([xw])(\d+)|[bhsdqv](\d+)|w?sp|[xw]zr)\b`)
	// Those whose first operand is no destination, and those with two.
	setsNothing = regexp.MustCompile(`^(st[1-4pnru]|stt|stlr|f?c?cmpe?\b|c?cmn|tst|cbn?z|tbn?z|br|blr|ret|msr|sys |prf|dc|ic|at|tlbi)`)
	setsTwo     = regexp.MustCompile(`^ld(n|a?x)?p`)
)

// namedIn returns the registers of an instruction's text, in order.
func namedIn(text string) (named []cpu.Registers) {
	for _, match := range registerName.FindAllStringSubmatch(text, -1) {
		number, _ := strconv.Atoi(match[2] + match[3])
		switch {
		case match[2] != "":
			named = append(named, cpu.SetOf(cpu.Register(number)))
		case match[3] != "":
			named = append(named, cpu.SetOf(cpu.V0+cpu.Register(number)))
		case strings.HasSuffix(match[0], "sp"):
			named = append(named, cpu.SetOf(cpu.SP))
		default:
			named = append(named, 0)
		}
	}
	return named
}

// On random instructions, the decoder must know each register that arm64asm shows as written, and read none that it does not show.
func TestARM64AgreesWithArm64asm(t *testing.T) {
	random, compared := rand.New(rand.NewPCG(1, 0)), 0
	for range 100_000 {
		code := binary.LittleEndian.AppendUint32(nil, random.Uint32())
		other, err := arm64asm.Decode(code)
		i, _ := arm64{}.decode(code, 1<<32)
		if err != nil || i.flow == call {
			continue
		}
		text := arm64asm.GNUSyntax(other)
		named := append(namedIn(text), 0, 0)
		var all, written cpu.Registers
		for _, r := range named {
			all |= r
		}
		if setsTwo.MatchString(text) {
			written = named[0] | named[1]
		} else if !setsNothing.MatchString(text) {
			written = named[0]
		}
		if _, address, found := strings.Cut(text, "["+"x"); found && (strings.Contains(address, "],") || strings.HasSuffix(address, "!")) {
			written |= namedIn("x" + address)[0]
		} else if _, address, found := strings.Cut(text, "[sp"); found && (strings.Contains(address, "],") || strings.HasSuffix(address, "!")) {
			written |= cpu.SetOf(cpu.SP)
		}
		if setsTwo.MatchString(text) {
			i.sets = i.writes()
		}
		if compared++; i.sets != written || i.reads&^all != 0 {
			t.Fatalf("%x, %s: sets %#x, reads %#x", code, text, i.sets, i.reads)
		}
	}
	if compared < 20_000 {
		t.Errorf("only %d were instructions", compared)
	}
}
