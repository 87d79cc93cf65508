package launch

import (
	"fmt"

	"cwrap/internal/base/terminal"
)

// planServer answers requests for capture plans, where no reader of the live tree does.
func (r *Recorder) planServer(file *File, _ int) (Companion, error) {
	if r.Plan == nil && Matcher(r.Patterns()) == nil || r.Path == "" {
		return Companion{}, nil
	}
	done, served := make(chan struct{}), make(chan struct{})
	follower := file.Follow()
	go func() {
		defer close(served)
		if err := follower.ServePlans(done); err != nil {
			terminal.Notify(r.Notices, fmt.Sprintf("code that is loaded from now on has no arguments or lines, and names with details miss it: %v", err))
		}
	}()
	return Companion{Stop: func() error {
		close(done)
		<-served
		return nil
	}}, nil
}
