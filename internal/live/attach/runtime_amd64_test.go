package attach

import (
	"testing"

	"cwrap/internal/testenv"
)

func TestRuntimeAgreesOnTheProcessor(t *testing.T) {
	testenv.RuntimeAgrees(t, "entry/control.h", map[string]int{"RED_ZONE": redZone})
	testenv.RuntimeAgrees(t, "sites/module.h", map[string]int{"RECORD_SLOT": recordSlot})
}
