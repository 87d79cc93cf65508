package main

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"cwrap/internal/testenv"
)

// A layer is a folder and all below it. Its packages may import each other.
type layer struct {
	folder string
	below  []string // the layers that it may import; it may also import whatever they may
}

var layers = []layer{
	{"cmd", []string{"internal/live", "internal/driver"}},

	{"internal/live", []string{"internal/show"}},
	{"internal/show", []string{"internal/trace"}},
	{"internal/trace", []string{"internal/binary", "internal/runtimefiles"}},
	{"internal/binary", []string{"internal/format"}},

	{"internal/driver", []string{"instrument", "internal/runtimefiles"}},
	{"instrument", []string{"asmparse", "internal/format"}},

	{"internal/format", []string{"internal/base"}},
	{"internal/base", []string{"mangle"}},
	{"internal/runtimefiles", []string{"runtime"}},
	{"asmparse", nil},
	{"mangle", nil},
	{"runtime", nil},
}

// reserved are the packages that fewer layers may reach than the table allows.
var reserved = map[string][]string{
	"internal/binary/captureplanner": {"cmd", "internal/live"}, // a reader finds the plans in the trace
}

// testFolders hold only tests and their tools. They may import anything, and no layer may import them.
var testFolders = []string{"bench", "testscripts", "internal/testenv"}

func TestImportsPointOneWay(t *testing.T) {
	packages := dependencies(t)
	for _, l := range layers {
		if !slices.ContainsFunc(packages, func(p listedPackage) bool { return within(p.path, l.folder) }) {
			t.Errorf("the layer %s has no packages", l.folder)
		}
	}
	for _, p := range packages {
		if withinAny(p.path, testFolders) {
			continue
		}
		own := slices.IndexFunc(layers, func(l layer) bool { return within(p.path, l.folder) })
		if own < 0 {
			t.Errorf("%s is in no layer", p.path)
			continue
		}
		allowed := reachableFrom(layers[own].folder)
		for _, dependency := range p.dependencies {
			if !withinAny(dependency, allowed) {
				t.Errorf("%s depends on %s, but may reach only %v", p.path, dependency, allowed)
			}
			if users, ok := reserved[dependency]; ok && !withinAny(p.path, users) {
				t.Errorf("%s depends on %s, which is only for %v", p.path, dependency, users)
			}
		}
	}
}

// reachableFrom returns a layer's folder and those of all layers below it.
func reachableFrom(folder string) []string {
	folders := []string{folder}
	for i := 0; i < len(folders); i++ {
		for _, l := range layers {
			for _, below := range l.below {
				if l.folder == folders[i] && !slices.Contains(folders, below) {
					folders = append(folders, below)
				}
			}
		}
	}
	return folders
}

func within(path, folder string) bool { return path == folder || strings.HasPrefix(path, folder+"/") }

func withinAny(path string, folders []string) bool {
	return slices.ContainsFunc(folders, func(folder string) bool { return within(path, folder) })
}

// listedPackage has paths from the module's root.
type listedPackage struct {
	path         string
	dependencies []string // direct or not, within the module, and without those of tests
}

func dependencies(t *testing.T) []listedPackage {
	const module, root = "cwrap/", "../.."
	testenv.Need(t, "go")
	list := exec.CommandContext(t.Context(), "go", "list", "-f", `{{.ImportPath}} {{join .Deps " "}}`, "./...")
	list.Dir, list.Stderr = root, t.Output()
	out, err := list.Output()
	if err != nil {
		t.Fatal(err)
	}
	var packages []listedPackage
	for line := range strings.Lines(string(out)) {
		var paths []string
		for path := range strings.FieldsSeq(line) {
			if own, ok := strings.CutPrefix(path, module); ok {
				paths = append(paths, own)
			}
		}
		packages = append(packages, listedPackage{paths[0], paths[1:]})
	}
	return packages
}
