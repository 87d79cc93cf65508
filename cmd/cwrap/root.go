package main

import "github.com/spf13/cobra"

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "cwrap",
		Short:         "A function tracer for C and C++ programs built with gcc",
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.AddCommand(
		newABICommand(),
		newDiffCommand(),
		newExecCommand(),
		newExportCommand(),
		newHeaderCommand(),
		newManualCommand(),
		newReportCommand(),
		newSymbolsCommand(),
		newToolchainCommand(),
		newVersionCommand(),
		newViewCommand(),
	)
	return root
}
