// Package supported states the toolchains that cwrap works with.
package supported

// The releases of gcc that cwrap is written for. A newer one is tried.
const (
	// OldestGCC is the first release with -fcallgraph-info, by which cwrap learns the files of functions.
	OldestGCC = 10
	NewestGCC = 16
)

// OldestGlibcMinor is the N in glibc 2.N, the oldest C library that is tested.
const OldestGlibcMinor = 31
