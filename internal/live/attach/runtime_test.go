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
	testenv.RuntimeAgrees(t, "sites/module.h", map[string]int{
		"offsetof(struct cwrap_module, services)": moduleServices, "offsetof(struct cwrap_module, elf)": moduleHeader,
		"RECORD_SLOT": recordSlot, "SLOT_FLAGS": slotFlags,
	})
}
