package main

import "github.com/spf13/cobra"

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "cwrap",
		Short:         "A function tracer for C and C++ programs built with gcc",
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetFlagErrorFunc(withNearestFlag)
	root.AddCommand(
		newABICommand(),
		newAttachCommand(),
		newDiffCommand(),
		newDoctorCommand(),
		newExecCommand(),
		newExportCommand(),
		newHeaderCommand(),
		newListCommand(),
		newManualCommand(),
		newPackCommand(),
		newRecordCommand(),
		newReplayCommand(),
		newReportCommand(),
		newRewriteCommand(),
		newRunCommand(),
		newSymbolsCommand(),
		newToolchainCommand(),
		newTUICommand(),
		newVersionCommand(),
		newViewCommand(),
	)
	return root
}
