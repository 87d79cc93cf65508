package main

import (
	"io"

	"github.com/spf13/cobra"

	"cwrap/internal/driver"
)

func newHeaderCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "header",
		Short: "Print if-no-cwrap.h, for building without cwrap",
		Long: `Print if-no-cwrap.h. A source that includes it can use cwrap's macros and still builds
without cwrap: there the macros evaluate nothing, and CWRAP_PRINTF is printf.`,
		Example: "  cwrap header > if-no-cwrap.h",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := io.WriteString(cmd.OutOrStdout(), driver.Header())
			return err
		},
	}
}
