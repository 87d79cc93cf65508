package naming

import (
	"path"
	"slices"
	"strings"
)

var headerExtensions = []string{".h", ".hh", ".hp", ".hpp", ".hxx", ".h++", ".inl", ".ipp", ".tcc", ".tpp", ".txx"}

// Header returns a header's path without what depends on the folder that includes it, or "" for another file.
// Static functions with the same symbol and header are copies of one function.
func Header(file string) string {
	if !slices.Contains(headerExtensions, strings.ToLower(path.Ext(file))) {
		return ""
	}
	file = path.Clean(file)
	for strings.HasPrefix(file, "../") {
		file = file[len("../"):]
	}
	return file
}
