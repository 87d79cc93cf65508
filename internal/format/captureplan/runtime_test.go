package captureplan

import (
	"testing"

	"cwrap/internal/testenv"
)

func TestRuntimeHasTheSameLayout(t *testing.T) {
	testenv.RuntimeAgrees(t, "record/capture_plan.h", map[string]int{
		"offsetof(struct plan, sites) - sizeof(struct chunk)": headerSize, "sizeof(struct plan_site)": siteSize,
		"PLAN_GENERAL_REGISTERS": GeneralRegisters,
		"PLAN_REGISTERS":         GeneralRegisters + 512/8, // the words of fxsave's area follow the general registers
	})
}
