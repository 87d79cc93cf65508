package loader

import (
	"bytes"
	"os"

	"cwrap/internal/base/cursor"
)

// readSystemCache returns the paths of the x86-64 libraries that ldconfig has found, by name.
func readSystemCache() map[string]string {
	const (
		magic      = "glibc-ld.so.cache1.1"
		headerSize = 48
		x8664      = 0x0303
	)
	paths := map[string]string{}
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
		if key := cursor.At(data, name).CString(); flags == x8664 && capabilities == 0 && paths[key] == "" {
			paths[key] = cursor.At(data, path).CString()
		}
	}
	return paths
}
