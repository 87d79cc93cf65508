package launch

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// Breakpoint is one call of a function, as a flag: parse#1234, or parse for its first call.
type Breakpoint struct {
	Pattern string // empty if there is no breakpoint
	Call    uint64
}

// Set parses a breakpoint.
func (b *Breakpoint) Set(text string) (err error) {
	pattern, call := text, uint64(1)
	if i := strings.LastIndexByte(text, '#'); i > strings.LastIndexByte(text, '}') { // a lambda's name may hold a # of its own
		pattern = text[:i]
		call, err = strconv.ParseUint(strings.TrimSpace(text[i+1:]), 10, 63)
	}
	pattern = strings.TrimSpace(pattern)
	if pattern == "" || call == 0 || err != nil {
		return errors.New("expected a function and a call number from 1, such as parse#1234")
	}
	*b = Breakpoint{pattern, call}
	return nil
}

func (b *Breakpoint) String() string {
	return valueIf(b.Pattern != "", fmt.Sprintf("%s#%d", b.Pattern, b.Call))
}

// Type names the flag's value in help.
func (b *Breakpoint) Type() string { return "FUNCTION#N" }
