// Package mapped reads files through memory mappings. Touching one raises SIGBUS if the file has been cut short or
// its disk fails, which would end cwrap with a stack dump. So every goroutine that does must run under Guard or Try.
package mapped

import (
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"
)

type region struct {
	path string
	size uintptr
}

// regions holds the files that are mapped now, by their first address.
var regions = struct {
	sync.Mutex
	at map[uintptr]region
}{at: map[uintptr]region{}}

func start(content []byte) uintptr { return uintptr(unsafe.Pointer(unsafe.SliceData(content))) }

// Read maps the first size bytes of a file, which may then be closed.
func Read(file *os.File, size int64) ([]byte, error) {
	content, err := unix.Mmap(int(file.Fd()), 0, int(size), unix.PROT_READ, unix.MAP_PRIVATE)
	if err != nil {
		return nil, err
	}
	regions.Lock()
	defer regions.Unlock()
	regions.at[start(content)] = region{file.Name(), uintptr(size)}
	return content, nil
}

// Release undoes Read.
func Release(content []byte) {
	regions.Lock()
	defer regions.Unlock()
	delete(regions.at, start(content))
	_ = unix.Munmap(content)
}

// Guard runs work, and turns a fault in a file from Read into an error that names the file.
func Guard(work func() error) (err error) {
	if address, faulted := Try(func() { err = work() }); faulted {
		return explainFault(address)
	}
	if errors.Is(err, unix.EFAULT) { // the kernel met the fault, in a system call
		regions.Lock()
		defer regions.Unlock()
		for _, r := range regions.at {
			if info, failure := os.Stat(r.path); failure == nil && info.Size() < int64(r.size) {
				return r.unreadable()
			}
		}
	}
	return err
}

func explainFault(address uintptr) error {
	regions.Lock()
	defer regions.Unlock()
	for first, r := range regions.at {
		if address-first < r.size {
			return r.unreadable()
		}
	}
	// A deferred Release has run while the fault came up the stack.
	return region{path: "an input file"}.unreadable()
}

func (r region) unreadable() error {
	return fmt.Errorf("%s was cut short or became unreadable while cwrap was reading it", r.path)
}

// Try runs work up to its first fault in mapped memory, and returns where that was. Other panics go on, such as that
// of a nil pointer.
func Try(work func()) (address uintptr, faulted bool) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		cause := recover()
		if fault, ok := cause.(interface{ Addr() uintptr }); ok {
			address, faulted = fault.Addr(), true
		} else if cause != nil {
			panic(cause)
		}
	}()
	work()
	return 0, false
}
