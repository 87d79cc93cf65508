package driver

import (
	"hash/crc32"
	"os"
)

// headerChecksums returns a look-up from a header's name, as records spell it, to a checksum of its text. That tells
// whether two files have included the same header. It is 0 if the header cannot be read.
func (j *job) headerChecksums(f findings) func(file string) uint32 {
	var paths map[string]string
	known := map[string]uint32{}
	return func(file string) uint32 {
		if sum, ok := known[file]; ok {
			return sum
		}
		if paths == nil {
			paths = j.pathsBeforeMapping(f)
		}
		path, ok := paths[file]
		if !ok {
			path = file
		}
		known[file] = checksumOf(path)
		return known[file]
	}
}

func (j *job) pathsBeforeMapping(f findings) map[string]string {
	paths, remap := map[string]string{}, j.cc1.pathRemapper()
	for _, at := range f.places {
		paths[remap(at.fileName())] = at.fileName()
	}
	return paths
}

func checksumOf(path string) uint32 {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return 0
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return 0
	}
	return crc32.ChecksumIEEE(text)
}
