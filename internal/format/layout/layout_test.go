package layout

import (
	"fmt"
	"testing"

	"cwrap/internal/testenv"
)

// TestRuntimeAgrees has the C compiler compare each constant with the runtime's header.
func TestRuntimeAgrees(t *testing.T) {
	const pointer = 8
	testenv.RuntimeAgrees(t, "arch/sites.h", map[string]map[string]int{
		"x86_64":  {"SITE_OFF": SiteOff, "SITE_ON": SiteOn, "SITE_SIZE": SiteSize},
		"aarch64": {"SITE_SIZE": AArch64SiteSize, "STUB_SIZE": StubSize, "STUB_TARGET": StubTarget, "FRAMELESS": Frameless},
	}[testenv.Target()])
	testenv.RuntimeAgrees(t, "base/layout.h", map[string]int{
		"LAYOUT_VERSION": Version, "NOTE_TYPE": NoteType, fmt.Sprintf("__builtin_strcmp(NOTE_OWNER, %q)", NoteOwner): 0,
		"MEMBER_MARK": MemberMark, "LIST_HEAD_SIZE": ListHeadSize, "LIST_JUMP": ListJump, "HOOK_MEMBERS": HookMembers / pointer,
		"RECORD_SIZE": RecordSize, "RECORD_EXIT": RecordExit, "RECORD_NAMES": RecordNames, "RECORD_FILE": RecordFile,
		"NAMES_LOCAL": FlagLocal, "HOOKS_SIZE": HooksSize,
		"HOOK_ENTER": HookEnter / pointer, "HOOK_EXIT": HookExit / pointer, "HOOK_CONTROL": HookControl / pointer,
		"CONTROL_RESUME": int(ControlResume), "CONTROL_LANDING": int(ControlLanding), "CONTROL_JUMP": int(ControlJump),
		"CONTROL_SUSPEND": int(ControlSuspend), "CONTROL_WAKE": int(ControlWake), "CONTROL_LEAVE": int(ControlLeave),
		"CONTROL_SYSCALL": int(ControlSyscall), "CONTROL_PRCTL": int(ControlPrctl), "CONTROL_CLONE": int(ControlClone),
		"CONTROL_CATCH": int(ControlCatch), "ENTRY_LIBRARY": EntryLibrary, "NAMES_WEAK": FlagWeak,
		"NAMES_LINE": FlagLine, "NAMES_HEADER": FlagHeader, "NAMES_PACKED": FlagPacked,
		"CONTROL_CONFINE": int(ControlConfine), `__builtin_strcmp(CALLEE_MARK, "` + CalleeMark + `")`: 0,
		"ENTRY_PADDING": EntryPadding, "ENTRY_HOST": EntryHost, "ENTRY_MORE": EntryMore, "ENTRY_RECORD": EntryRecord,
		"sizeof(struct note)":          4 * NoteFields,
		"offsetof(struct note, sites)": 4 * NoteSitesStart, "offsetof(struct note, sites_end)": 4 * NoteSitesEnd,
		"offsetof(struct note, records)": 4 * NoteRecordsStart, "offsetof(struct note, records_end)": 4 * NoteRecordsEnd,
		"offsetof(struct note, hooks)": 4 * NoteHooks, "offsetof(struct note, module)": 4 * NoteModule,
		"offsetof(struct note, control)": 4 * NoteControl,
	})
}
