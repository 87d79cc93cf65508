package naming

import (
	"path"
	"slices"
	"strings"
)

// Static functions with the same symbol from the same header are copies of one function. A relative path does not say
// which header it is, so a build also keeps the header's checksum.

var headerExtensions = []string{".h", ".hh", ".hp", ".hpp", ".hxx", ".h++", ".inl", ".ipp", ".tcc", ".tpp", ".txx"}

// IsHeader judges a file by its name.
func IsHeader(file string) bool {
	return slices.Contains(headerExtensions, strings.ToLower(path.Ext(file)))
}

// Header returns the path of a header if that alone says which one it is, or else "".
func Header(file string) string {
	if !path.IsAbs(file) || !IsHeader(file) {
		return ""
	}
	return path.Clean(file)
}
