package loader

import (
	"bytes"
	"os"

	"cwrap/internal/base/cursor"
)

// cacheKey is a library's name, and the flags that tell its processor.
type cacheKey struct {
	name  string
	flags uint64
}

// readSystemCache returns the paths of the libraries that ldconfig has found.
func readSystemCache() map[cacheKey]string {
	const (
		magic      = "glibc-ld.so.cache1.1"
		headerSize = 48
	)
	paths := map[cacheKey]string{}
	data, _ := os.ReadFile("/etc/ld.so.cache") // without it, the loader too goes on to the system's folders
	// Up to glibc 2.31, a table in an older format comes first.
	start := bytes.Index(data, []byte(magic))
	if start < 0 {
		return paths
	}
	data = data[start:]
	entries := cursor.At(data, headerSize)
	for range cursor.At(data, uint64(len(magic))).Uint(4) {
		flags, name, path, _, capabilities := entries.Uint(4), entries.Uint(4), entries.Uint(4), entries.Uint(4), entries.Uint(8)
		if entries.Failed() {
			break
		}
		if key := (cacheKey{cursor.At(data, name).CString(), flags}); capabilities == 0 && paths[key] == "" {
			paths[key] = cursor.At(data, path).CString()
		}
	}
	return paths
}
