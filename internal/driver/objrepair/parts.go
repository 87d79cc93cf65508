package objrepair

import (
	"bytes"
	"encoding/binary"
	"errors"
	"os"

	"cwrap/internal/format/layout"
)

// JoinParts gives the parts of cwrap's sections their common name, in an object that has just been assembled.
func JoinParts(path string) error {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return err // such as /dev/null
	}
	content, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	o := parseObject(content)
	if o == nil {
		return errors.New("it is not a 64-bit little-endian object")
	}
	for i, s := range o.sections {
		name, _, isPart := bytes.Cut(o.sectionName(i), []byte(layout.PartMark))
		if whole := string(bytes.TrimPrefix(name, []byte(".rela"))); isPart && (whole == layout.SiteSection || whole == layout.RecordSection) {
			o.sectionNames[int(binary.LittleEndian.Uint32(s))+len(name)] = 0
		}
	}
	return os.WriteFile(path, content, 0o666)
}
