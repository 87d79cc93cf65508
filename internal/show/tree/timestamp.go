package tree

import (
	"fmt"
	"time"

	"cwrap/internal/trace"
)

// timestampWidth is that of "999.999999999s".
const timestampWidth = 14

// appendTimestamp appends the column that says when a call began, in a form that --since and --until take.
// It is blank without a call, or if its start is not in the trace.
func appendTimestamp(b []byte, begun *call) []byte {
	if begun == nil || begun.flags&trace.NoStart != 0 {
		return append(b, spaces[:timestampWidth+1]...)
	}
	start := max(0, begun.start)
	return fmt.Appendf(b, "%3d.%09ds ", int64(start/time.Second), int64(start%time.Second))
}
