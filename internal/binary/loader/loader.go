// Package loader finds the shared libraries of a program as the dynamic loader would, without running anything.
// It also has the quick, partial reading of ELF files which that needs.
package loader

import (
	"debug/elf"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Library is a library that a program needs.
type Library struct {
	Name string // as the program or another library asks for it
	Path string // "" if it was not found
}

// Loader remembers the files that it has read. The zero value is ready.
type Loader struct {
	Prefix string // folders that stand before those of LD_LIBRARY_PATH, with colons between

	modules map[string]*module  // by path; nil where there is no usable file
	cache   map[cacheKey]string // the system's libraries
}

// module is what a file's dynamic section says about libraries.
type module struct {
	system                 system
	needed, rpath, runpath []string
}

// Libraries returns all that the file at path needs, directly or not, in the order of loading.
func (l *Loader) Libraries(path string) []Library {
	type requester struct {
		*module
		inherited []string // the rpaths of those that led to it
	}
	// The kernel resolves links to the program, so its $ORIGIN is the real folder.
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		path = resolved
	}
	var libraries []Library
	for queue := []requester{{module: l.read(path)}}; len(queue) > 0; queue = queue[1:] {
		m := queue[0]
		if m.module == nil {
			continue
		}
		rpath := slices.Concat(m.rpath, m.inherited)
		folders := slices.Concat(splitPath(l.Prefix, path), splitPath(os.Getenv("LD_LIBRARY_PATH"), path), m.runpath)
		if m.runpath == nil {
			folders = slices.Concat(rpath, folders)
		}
		for _, name := range m.needed {
			if !slices.ContainsFunc(libraries, func(known Library) bool { return known.Name == name }) {
				found := l.find(name, folders, m.system)
				libraries = append(libraries, Library{name, found})
				queue = append(queue, requester{l.read(found), rpath})
			}
		}
	}
	return libraries
}

func (l *Loader) find(name string, folders []string, s system) string {
	candidates := s.rooted([]string{name})
	if !strings.Contains(name, "/") {
		if l.cache == nil {
			l.cache = readSystemCache()
		}
		candidates = slices.Concat(s.rooted(within(folders, name)), []string{l.cache[cacheKey{name, s.cacheFlags}]}, within(s.folders(), name))
	}
	for _, path := range candidates {
		if m := l.read(path); m != nil && m.system == s {
			return path
		}
	}
	return ""
}

func within(folders []string, name string) []string {
	paths := make([]string, len(folders))
	for i, folder := range folders {
		// Not filepath.Join, which takes "link/.." for ".".
		paths[i] = folder + "/" + name
	}
	return paths
}

func (l *Loader) read(path string) *module {
	m, known := l.modules[path]
	if !known {
		if l.modules == nil {
			l.modules = map[string]*module{}
		}
		m = readModule(path)
		l.modules[path] = m
	}
	return m
}

func readModule(path string) *module {
	file, err := Open(path)
	if err != nil {
		return nil
	}
	defer func() { _ = file.Close() }()
	if !IsTraceable(file) {
		return nil
	}
	entries := dynamicStrings(file)
	m := &module{system: systems[file.Machine], runpath: splitPath(strings.Join(entries[elf.DT_RUNPATH], ":"), path)}
	if m.runpath == nil {
		m.rpath = splitPath(strings.Join(entries[elf.DT_RPATH], ":"), path)
	}
	for _, name := range entries[elf.DT_NEEDED] {
		m.needed = append(m.needed, expandOrigin(name, path))
	}
	return m
}

// splitPath splits a search path of the file at owner. An empty part is the current folder.
func splitPath(list, owner string) []string {
	if list == "" {
		return nil
	}
	folders := strings.Split(list, ":")
	for i, folder := range folders {
		folders[i] = expandOrigin(folder, owner)
		if folder == "" {
			folders[i] = "."
		}
	}
	return folders
}

func expandOrigin(text, owner string) string {
	folder, _ := filepath.Split(owner)
	if !strings.Contains(text, "$") {
		return text
	}
	if folder == "" {
		folder = "."
	}
	return strings.NewReplacer("${ORIGIN}", folder, "$ORIGIN", folder).Replace(text)
}
