package gsym

import (
	"sync"

	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/machinecode"
)

// MayBeMerged reports whether the code at an address in a function may stand for several lines. Its row names one of them.
func (d *DWARF) MayBeMerged(function *Function, address uint64) bool {
	code := d.merging[function.Start()]
	return code != nil && !code().HasOnePath(address)
}

func (d *DWARF) noteMerging(function *debuginfo.Function) {
	if !function.Build().MergesCalls {
		return
	}
	ranges := function.Ranges // and not the function, which would keep its whole unit in memory
	code := sync.OnceValue(func() *machinecode.Function {
		return machinecode.Read(d.binary.Processor, machinecode.FromELF(d.binary.ELF), ranges)
	})
	for _, r := range ranges {
		d.merging[r.Start] = code
	}
}
