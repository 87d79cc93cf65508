package trace

import "cwrap/internal/format/wire"

// earlyEnds are the reasons for which a runtime gives up on a process that runs on.
var earlyEnds = []struct {
	flag   uint32
	reason string
}{
	{wire.FlagSeccomp, "a process restricted its own system calls or clock"},
	{wire.FlagClone, "a process called clone for a child that shares its memory"},
	{wire.FlagTooDeep, "calls were nested too deeply"},
	{wire.FlagUncounted, "a process could not go on writing"},
}

func reasonsOfEarlyEnd(flags uint32) (reasons []string) {
	for _, end := range earlyEnds {
		if flags&end.flag != 0 {
			reasons = append(reasons, end.reason)
		}
	}
	return reasons
}
