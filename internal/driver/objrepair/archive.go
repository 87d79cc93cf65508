package objrepair

import "cwrap/internal/base/archive"

// inspectArchive leaves a damaged archive to the linker, which will tell of it.
func inspectArchive(path string, content []byte, read func(path string) []byte) (found Inspection) {
	members, _ := archive.Members(path, content)
	isChanged := false
	for i := range members {
		m := &members[i]
		if m.Path != "" {
			m.Content = read(m.Path)
		}
		inside := inspectObject(m.Content)
		found.IsInstrumented = found.IsInstrumented || inside.IsInstrumented
		found.HasLTOUnit = found.HasLTOUnit || inside.HasLTOUnit
		if inside.Repaired != nil {
			m.Content, isChanged = inside.Repaired, true
		}
	}
	if isChanged {
		found.Repaired = archive.Write(members)
	}
	return found
}
