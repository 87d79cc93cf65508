package captureplan

import (
	"testing"

	"cwrap/internal/testenv"
)

func TestRuntimeHasTheSameLayout(t *testing.T) {
	testenv.RuntimeAgrees(t, "record/capture_plan.h", map[string]int{
		"offsetof(struct plan, sites) - sizeof(struct chunk)": headerSize, "sizeof(struct plan_site)": siteSize,
	})
	// These two headers need nothing of their processor, so any gcc can read both.
	testenv.RuntimeAgrees(t, "arch/x86_64/registers.h", map[string]int{
		"PLAN_GENERAL_REGISTERS": GeneralRegisters,
		"PLAN_REGISTERS":         GeneralRegisters + 512/8, // the words of fxsave's area follow the general registers
	})
	testenv.RuntimeAgrees(t, "arch/aarch64/registers.h", map[string]int{
		"PLAN_GENERAL_REGISTERS":                                    FirstAArch64VectorWord,
		"PLAN_REGISTERS + offsetof(struct entry_registers, x8) / 8": AArch64EntryX8,
		"PLAN_REGISTERS + offsetof(struct entry_registers, pc) / 8": AArch64EntryPC,
	})
}
