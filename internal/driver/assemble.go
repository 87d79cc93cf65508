package driver

import (
	"bytes"
	"os"
	"slices"

	"cwrap/internal/driver/objrepair"
	"cwrap/internal/format/layout"
)

// assemble is the stage `as`. It lets the assembler split cwrap's sections into parts, if the rewriter has found so
// many that one name would be slow, and joins those afterwards.
func (s *stage) assemble(command []string) error {
	input, output := command[len(command)-1], slices.Index(command, "-o")+1
	if output == 0 || output >= len(command)-1 || !offersParts(input) {
		return s.become(command)
	}
	if err := supervise(slices.Insert(slices.Clone(command), 1, "--defsym", layout.JoinsPartsSymbol+"=1")); err != nil {
		return err
	}
	if err := objrepair.JoinParts(command[output]); err != nil {
		_ = os.Remove(command[output])
		return pathError("cannot finish "+command[output], err)
	}
	return nil
}

func offersParts(path string) bool {
	if !isRegular(path) {
		return false
	}
	assembly, _ := mapFile(path) // the assembler tells of a file that cannot be read
	return bytes.Contains(assembly, []byte("\t.ifdef\t"+layout.JoinsPartsSymbol+"\n"))
}
