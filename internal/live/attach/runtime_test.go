package attach

import (
	"encoding/binary"
	"testing"
	"unsafe"

	"cwrap/internal/format/wire"
	"cwrap/internal/testenv"
)

func TestRuntimeAgrees(t *testing.T) {
	testenv.RuntimeAgrees(t, "entry/control.h", map[string]int{
		"REQUEST_START": requestStart, "REQUEST_STOP": requestStop,
		"RESULT_DONE": resultDone, "RESULT_BUSY": resultBusy, "RESULT_ALREADY_TRACING": resultTracing,
		"RESULT_CANNOT_OPEN": resultCannotOpen, "RESULT_CANNOT_SWITCH": resultCannotPatch,
		"REQUEST_RELEASE": requestRelease, "RESULT_HOLDING": resultHolding,
	})
	testenv.RuntimeAgrees(t, "base/trace_format.h", map[string]int{
		"CHUNK_OPEN_CALLS": wire.KindOpenCalls, "sizeof(struct open_thread)": binary.Size(wire.OpenThread{}),
		"offsetof(struct open_thread, note)": int(unsafe.Offsetof(wire.OpenThread{}.Note)),
		"sizeof(struct open_call)":           binary.Size(wire.OpenCall{}), "offsetof(struct open_call, sp)": int(unsafe.Offsetof(wire.OpenCall{}.SP)),
	})
	testenv.RuntimeAgrees(t, "sites/module.h", map[string]int{
		"offsetof(struct cwrap_module, services)": moduleServices, "offsetof(struct cwrap_module, elf)": moduleHeader,
		"SLOT_FLAGS": slotFlags,
	})
}
