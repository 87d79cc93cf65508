package main

import (
	"github.com/spf13/cobra"

	"cwrap/internal/driver"
)

// takesBuildOptions is the annotation of the commands that addBuildOptions was called for.
const takesBuildOptions = "build options"

func addBuildOptions(command *cobra.Command) {
	command.Annotations = map[string]string{takesBuildOptions: "yes"}
	command.Flags().SortFlags = false
	for _, option := range driver.Options() {
		if option.Value == "" {
			command.Flags().BoolFunc(option.Flag, option.Help, option.Set)
		} else {
			command.Flags().Var(buildOption{option}, option.Flag, option.Help)
		}
	}
}

// buildOption makes a build option a cobra flag.
type buildOption struct{ driver.Option }

func (buildOption) String() string { return "" }
func (o buildOption) Type() string { return o.Value }
