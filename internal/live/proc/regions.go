package proc

import (
	"fmt"
	"os"
	"strings"
)

// Region is a line of /proc/PID/maps.
type Region struct {
	Start, End, Offset uint64
	Permissions        string
	Device             string
	Inode              uint64
	Label              string // a path, a name such as [stack], or nothing
}

// IsExecutable reports whether the region holds code.
func (r Region) IsExecutable() bool { return r.Permissions[2] == 'x' }

// Regions returns a process's memory map.
func Regions(pid int) (regions []Region, err error) {
	maps, err := os.ReadFile(Path(pid, "maps"))
	if err != nil {
		return nil, err
	}
	for line := range strings.Lines(string(maps)) {
		var r Region
		if _, err := fmt.Sscanf(line, "%x-%x %s %x %s %d", &r.Start, &r.End, &r.Permissions, &r.Offset, &r.Device, &r.Inode); err != nil {
			return nil, fmt.Errorf("reading the process's memory map: %w", err)
		}
		if at := strings.IndexAny(line, "/["); at >= 0 {
			r.Label = strings.TrimSuffix(line[at:], "\n")
		}
		regions = append(regions, r)
	}
	return regions, nil
}
