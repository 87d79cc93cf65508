package abi

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"cwrap/internal/base/human"
)

// WriteText prints the description. Columns have fixed widths, so that one change moves no other line.
func (i *Interface) WriteText(w io.Writer) error {
	var text strings.Builder
	for _, function := range i.Functions {
		text.WriteString(function.text())
	}
	for _, variable := range i.Variables {
		text.WriteString(variable.text())
	}
	for _, t := range i.Types {
		text.WriteString(t.text())
	}
	_, err := io.WriteString(w, text.String())
	return err
}

func line(format string, values ...any) string {
	return human.Printable(strings.TrimRight(fmt.Sprintf(format, values...), " ")) + "\n"
}

func heading(kind, name, symbol string) string {
	if name == symbol {
		return line("%s %s", kind, name)
	}
	return line("%s %s", kind, name) + line("    %-16s %s", "symbol", symbol)
}

func (f Function) text() string {
	text := heading(string(f.Linkage)+" function", f.Name, f.Symbol)
	if !f.Described {
		return text + line("    no debug information")
	}
	for i, parameter := range f.Parameters {
		text += line("    %-16s %s: %s", parameter.Location, cmp.Or(parameter.Name, fmt.Sprint("#", i+1)), parameter.Type)
	}
	if f.Variadic {
		text += line("    %-16s ...", "")
	}
	if f.Result != nil {
		text += line("    %-16s return: %s", f.Result.Location, f.Result.Type)
	}
	return text
}

func (v Variable) text() string {
	kind := "exported variable"
	if v.ThreadLocal {
		kind = "exported thread-local variable"
	}
	return heading(kind, v.Name, v.Symbol) + line("    %-16s %s", fmt.Sprint("size ", v.Size), v.Type)
}

func (t Type) text() string {
	var text strings.Builder
	if t.Alias != "" {
		text.WriteString(line("type %s = %s, size %d", t.Name, t.Alias, t.Size))
	} else {
		text.WriteString(line("type %s, size %d", t.Name, t.Size))
	}
	for _, field := range t.Fields {
		place := fmt.Sprint("+", field.Offset)
		if field.Bits != 0 {
			place += fmt.Sprintf(" bits %d-%d", field.BitOffset, field.BitOffset+field.Bits-1)
		} else if field.Virtual {
			place = "virtual"
		}
		if field.Name != "" {
			field.Name += ": "
		}
		text.WriteString(line("    %-16s %s%s", place, field.Name, field.Type))
	}
	for _, enumerator := range t.Enumerators {
		text.WriteString(line("    %-16d %s", enumerator.Value, enumerator.Name))
	}
	return text.String()
}
