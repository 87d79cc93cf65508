package launch

import (
	"strconv"

	"cwrap/internal/base/filter"
)

// Mode says what is recorded.
type Mode struct {
	filter.Rules
	NoTime bool
	Count  bool
	Last   Size // of the flight recorder, or 0
	Catching
}

// Patterns returns all those that the runtime matches against functions.
func (m *Mode) Patterns() []string {
	patterns := m.FunctionPatterns()
	for _, slow := range m.WhenSlow {
		patterns = append(patterns, slow.pattern)
	}
	return patterns
}

// Settings returns the variables that make a runtime record into the file. Those to unset are empty.
func (f *File) Settings(mode *Mode) map[string]string {
	settings := mode.Environment()
	settings["CWRAP_RECORD"], settings["CWRAP_RECORD_OPEN"] = f.WritersPath(), f.WritersPath()
	settings["CWRAP_RECORD_NO_TIME"] = valueIf(mode.NoTime, "1")
	settings["CWRAP_RECORD_COUNT"] = valueIf(mode.Count, "1")
	settings["CWRAP_RECORD_LAST"] = valueIf(mode.Last > 0, strconv.FormatUint(uint64(mode.Last), 10))
	mode.addSettings(settings)
	return settings
}

func valueIf(condition bool, value string) string {
	if condition {
		return value
	}
	return ""
}
