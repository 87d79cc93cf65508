package main

import (
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

func TestAttachTakesAllThatRunAndRecordTake(t *testing.T) {
	attach := newAttachCommand().Flags()
	for _, cmd := range []*cobra.Command{newRunCommand(), newRecordCommand()} {
		cmd.Flags().VisitAll(func(want *pflag.Flag) {
			switch got := attach.Lookup(want.Name); {
			case got == nil:
				t.Errorf("attach lacks %s's --%s", cmd.Name(), want.Name)
			case got.Shorthand != want.Shorthand || got.Value.Type() != want.Value.Type() || got.NoOptDefVal != want.NoOptDefVal:
				t.Errorf("--%s is written differently for attach and %s", want.Name, cmd.Name())
			}
		})
	}
}
