package attach

import (
	"testing"

	"cwrap/internal/testenv"
)

func TestRuntimeAgrees(t *testing.T) {
	testenv.RuntimeAgrees(t, "entry/control.h", map[string]int{
		"REQUEST_START": requestStart, "REQUEST_STOP": requestStop,
		"RESULT_DONE": resultDone, "RESULT_BUSY": resultBusy, "RESULT_ALREADY_TRACING": resultTracing,
		"RESULT_CANNOT_OPEN": resultCannotOpen, "RESULT_CANNOT_SWITCH": resultCannotPatch,
		"RED_ZONE": redZone,
	})
}
