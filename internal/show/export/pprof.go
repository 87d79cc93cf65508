package export

import (
	"compress/gzip"
	"io"
	"slices"

	"cwrap/internal/base/human"
	"cwrap/internal/trace"
	"cwrap/internal/trace/selection"
	"cwrap/internal/trace/stats"
)

// Field numbers from pprof's profile.proto, named for their message and field.
const (
	profileSampleType = 1
	profileSample     = 2
	profileMapping    = 3
	profileLocation   = 4
	profileFunction   = 5
	profileString     = 6
	profileTime       = 9
	profileDuration   = 10
	profileComment    = 13

	valueTypeType       = 1
	valueTypeUnit       = 2
	sampleLocations     = 1
	sampleValues        = 2
	mappingID           = 1
	mappingFilename     = 5
	mappingHasFunctions = 7
	locationID          = 1
	locationMapping     = 2
	locationLine        = 4
	lineFunction        = 1
	functionID          = 1
	functionName        = 2
	functionSystemName  = 3
	functionFilename    = 4
)

// profile gathers the parts of a profile other than its samples.
type profile struct {
	trace     *trace.Trace
	names     []string
	tables    message
	strings   map[string]uint64
	locations map[uint32]uint64 // by function; a location and its function share their id
}

func writePprof(w io.Writer, stream *selection.Stream) ([]string, error) {
	sums := stats.NewFunctions(stream.Trace, false)
	paths := stats.NewPaths(stream.Trace)
	if err := stats.Read(stream, sums.Add, paths.Add); err != nil {
		return nil, err
	}
	p := &profile{trace: stream.Trace, names: stats.Names(stream.Functions), strings: map[string]uint64{}, locations: map[uint32]uint64{}}
	p.describe(sums.Totals(), slices.Concat(stats.Caveats(stream.Trace), stream.Warnings(), paths.Notes()))
	zipper := gzip.NewWriter(w)
	for i := 1; i < len(paths.All); i++ {
		if _, err := zipper.Write(p.sample(paths, i)); err != nil {
			return nil, err
		}
	}
	if _, err := zipper.Write(p.tables); err != nil {
		return nil, err
	}
	return paths.Notes(), zipper.Close()
}

func (p *profile) describe(totals stats.Totals, comments []string) {
	p.intern("")
	p.add(profileSampleType, message{}.number(valueTypeType, p.intern("calls")).number(valueTypeUnit, p.intern("count")))
	if stats.HasTimes(p.trace) {
		p.add(profileSampleType, message{}.number(valueTypeType, p.intern("wall")).number(valueTypeUnit, p.intern("nanoseconds")))
		p.tables = p.tables.number(profileDuration, uint64(totals.Duration))
	}
	p.tables = p.tables.number(profileTime, uint64(p.trace.Started.UnixNano()))
	program := ""
	if len(p.trace.Processes) > 0 && len(p.trace.Processes[0].Args) > 0 {
		program = p.trace.Processes[0].Args[0]
	}
	p.add(profileMapping, message{}.number(mappingID, 1).number(mappingFilename, p.intern(program)).number(mappingHasFunctions, 1))
	for _, comment := range comments {
		index := p.intern(comment)
		p.tables = p.tables.number(profileComment, index)
	}
}

func (p *profile) add(field fieldNumber, value message) {
	p.tables = p.tables.nested(field, value)
}

func (p *profile) intern(text string) uint64 {
	index, known := p.strings[text]
	if !known {
		index = uint64(len(p.strings))
		p.strings[text] = index
		p.tables = p.tables.text(profileString, human.Printable(text))
	}
	return index
}

func (p *profile) sample(paths *stats.Paths, index int) message {
	var locations []uint64
	for i := uint32(index); i != 0; i = paths.All[i].Parent {
		locations = append(locations, p.location(paths.All[i]))
	}
	values := []uint64{paths.All[index].Calls}
	if stats.HasTimes(p.trace) {
		values = append(values, uint64(paths.Weight(index)))
	}
	return message{}.nested(profileSample, message{}.packed(sampleLocations, locations).packed(sampleValues, values))
}

func (p *profile) location(path stats.Path) uint64 {
	if id, known := p.locations[path.Function]; known {
		return id
	}
	id := uint64(len(p.locations) + 1)
	p.locations[path.Function] = id
	function := message{}.number(functionID, id).number(functionName, p.intern(pathName(path, p.names)))
	if path.Marker() == "" {
		f := p.trace.Functions[path.Function]
		function = function.number(functionSystemName, p.intern(f.Symbol)).number(functionFilename, p.intern(f.File))
	}
	p.add(profileFunction, function)
	p.add(profileLocation, message{}.number(locationID, id).number(locationMapping, 1).nested(locationLine, message{}.number(lineFunction, id)))
	return id
}
