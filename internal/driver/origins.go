package driver

import (
	"cmp"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"cwrap/instrument"
	"cwrap/internal/base/cache"
	"cwrap/internal/format/layout"
	"cwrap/internal/format/ltounit"
)

// origins tells the rewriter of one partition where each function came from, and what its compile asked for.
type origins struct {
	catalog   *ltounit.Catalog
	partition string
	units     map[string]*linkedUnit
	places    map[string]place // of the functions that the partition defines, by their labels
	parts     []string         // of the names of functions without hooks
	headers   prototypes
	remap     func(string) string
	notes     []layout.BuildNote
}

type linkedUnit struct {
	*ltounit.Unit
	settings settings
	excludes func(instrument.Function) bool
}

func (j *job) newOrigins(catalog *ltounit.Catalog) *origins {
	o := &origins{catalog: catalog, partition: filepath.Base(j.cc1.dumpBase()),
		units: map[string]*linkedUnit{}, places: map[string]place{}, headers: prototypes{}, remap: j.cc1.pathRemapper()}
	o.parts = slices.Sorted(maps.Keys(catalog.UnhookedParts))
	graph, _ := mapFile(j.path(callGraphFile))
	readCallGraph(graph, func(label []byte, at place) { o.places[string(label)] = at })
	return o
}

func (o *origins) unit(key string) *linkedUnit {
	if stored := o.catalog.Unit(key); stored != nil && o.units[key] == nil {
		u := &linkedUnit{Unit: stored}
		u.settings.addMarker(stored.Settings)
		u.excludes, o.units[key] = u.settings.excluder(stored.SkippedDirs), u
	}
	return o.units[key]
}

// libraryCalls goes by the unit that asks for most, since a partition has code of any.
func (o *origins) libraryCalls() instrument.LibraryCalls {
	choice := instrument.NoLibraryCalls
	for _, marker := range o.catalog.Settings {
		var s settings
		s.addMarker(marker)
		choice = max(choice, s.libraryCalls())
	}
	return choice
}

func (o *origins) find(key, label string, f instrument.Function) instrument.Origin {
	at := o.places[label]
	f.File = o.remap(at.fileName())
	u, origin := o.unit(key), instrument.Origin{Unit: key, Static: true}
	if key == "" {
		u, origin.Unit = o.unitWithoutHooks(label, f)
	}
	if u == nil {
		origin.File = f.File
		return origin
	}
	if hasAnyPrefix(f.File, u.SkippedDirs) && o.headers.has(at, f.Symbol) {
		f.File = ""
	}
	f.File = cmp.Or(u.Files[f.Symbol], f.File, u.MainFile)
	origin.File, origin.Excluded = f.File, u.excludes(f)
	origin.Line, origin.Checksum = u.Lines[f.Symbol], u.Checksums[f.File]
	origin.Static = !u.Public[f.Symbol] && (origin.Unit == u.Key || !o.catalog.IsPublic(f.Symbol))
	_, hasInlinedHooks := u.Files[f.Symbol]
	origin.Unhooked = u.IsHookless || !hasInlinedHooks && hasNamePart(f.Symbol, u.Unhooked)
	if origin.Unhooked && !origin.Excluded && !u.IsHookless {
		o.notes = append(o.notes, layout.BuildNote{Reason: layout.ReasonNoHooks, File: u.MainFile, Function: f.Symbol})
	}
	return origin
}

// unitWithoutHooks finds the unit of a function that has no hooks to name one. A function of a header could be any
// unit's. It takes the options of one, and a key of its own: gcc has renamed it if it is static and in several
// partitions, or has a namesake in this one.
func (o *origins) unitWithoutHooks(label string, f instrument.Function) (u *linkedUnit, key string) {
	if f.File == "" || o.catalog.AnyHookless == "" && len(o.parts) == 0 {
		return nil, ""
	}
	_, number, _ := strings.Cut(label, ".lto_priv.")
	ownKey, owners := cache.Key(f.File, cmp.Or(number, o.partition)), o.catalog.ByMainFile[f.File]
	if len(owners) == 1 {
		return o.unit(owners[0]), owners[0]
	}
	if part := namePartIn(f.Symbol, o.parts); part != "" {
		return o.unit(o.catalog.UnhookedParts[part]), ownKey
	}
	if len(owners) == 0 {
		return o.unit(o.catalog.AnyHookless), ownKey
	}
	for _, owner := range owners {
		if o.unit(owner).IsHookless {
			return o.unit(owner), ownKey
		}
	}
	return nil, ""
}
