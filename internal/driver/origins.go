package driver

import (
	"cmp"
	"path/filepath"
	"slices"
	"strings"

	"cwrap/instrument"
	"cwrap/internal/cache"
	"cwrap/internal/layout"
	"cwrap/internal/ltounit"
)

// origins tells the rewriter of one partition where each function came from, and what its compile asked for.
type origins struct {
	catalog   *ltounit.Catalog
	partition string
	units     map[string]*linkedUnit
	places    map[string]place // of the functions that the partition defines, by their labels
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

func (o *origins) find(key, label string, f instrument.Function) instrument.Origin {
	at := o.places[label]
	f.File = o.remap(at.fileName())
	u := o.unit(key)
	if key == "" {
		u, key = o.unitWithoutHooks(label, f)
	}
	if u == nil {
		return instrument.Origin{Unit: key, File: f.File, Static: true}
	}
	if hasAnyPrefix(f.File, u.SkippedDirs) && o.headers.has(at, f.Symbol) {
		f.File = ""
	}
	f.File = cmp.Or(u.Files[f.Symbol], f.File, u.MainFile)
	_, isPublic := u.Public[f.Symbol]
	origin := instrument.Origin{Unit: key, File: f.File, Static: !isPublic, Excluded: u.excludes(f)}
	_, hasInlinedHooks := u.Files[f.Symbol]
	origin.Unhooked = u.IsHookless || !hasInlinedHooks && hasNamePart(f.Symbol, u.Unhooked)
	if origin.Unhooked && !origin.Excluded && !u.IsHookless {
		o.notes = append(o.notes, layout.BuildNote{Reason: layout.ReasonNoHooks, File: u.MainFile, Function: f.Symbol})
	}
	return origin
}

// unitWithoutHooks finds the unit of a function that has no hooks to name one. A static function of a header could
// be any unit's, so it gets a key of its own: gcc has renamed it, unless it is the partition's only one of that name.
func (o *origins) unitWithoutHooks(label string, f instrument.Function) (u *linkedUnit, key string) {
	candidates := o.catalog.WithUnhooked
	mayOwn := func(u *ltounit.Unit) bool { return u.IsHookless || hasNamePart(f.Symbol, u.Unhooked) }
	owns := func(u *ltounit.Unit) bool {
		return (u.MainFile == f.File || u.Public[f.Symbol] && !o.isMainFile(f.File)) && mayOwn(u)
	}
	if at := slices.IndexFunc(candidates, owns); at >= 0 {
		return o.unit(candidates[at].Key), candidates[at].Key
	}
	// Where other units have hooks, a function without is more likely theirs, and meant to stay untraced.
	isLikely := func(u *ltounit.Unit) bool { return mayOwn(u) && (!u.IsHookless || len(candidates) == o.catalog.Len()) }
	if at := slices.IndexFunc(candidates, isLikely); at >= 0 && f.File != "" {
		_, number, _ := strings.Cut(label, ".lto_priv.")
		return o.unit(candidates[at].Key), cache.Key(f.File, cmp.Or(number, o.partition))
	}
	return nil, ""
}

func (o *origins) isMainFile(file string) bool {
	return slices.ContainsFunc(o.catalog.WithUnhooked, func(u *ltounit.Unit) bool { return u.MainFile == file })
}
