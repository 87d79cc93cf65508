package main

import (
	"encoding/json"

	"github.com/spf13/cobra"

	"cwrap/internal/binary/abi"
)

func newABICommand() *cobra.Command {
	var asJSON bool
	var debugFile string
	command := &cobra.Command{
		Use:   "abi [options] BINARY",
		Short: "Print functions' parameters, their types and locations",
		Long: `Print the interface of a program or shared library that was built with -g, by cwrap or not.

Each function is exported, imported or internal. Its parameters and its result come with their
types and with the registers or stack slots that hold them. Exported variables follow, and the
layout of every type that something exported leads to. The output holds no address and has a fixed
order, so that those of two builds can be compared with diff.`,
		Example: `  cwrap abi libparse.so
  diff <(cwrap abi old/libparse.so) <(cwrap abi new/libparse.so)`,
		Args:                  needsFile("BINARY"),
		DisableFlagsInUseLine: true,
		RunE: func(cmd *cobra.Command, args []string) error {
			binary, err := openDebugInfo(args[0], debugFile)
			if err != nil {
				return err
			}
			defer binary.Close()
			described, err := abi.Read(binary)
			if err != nil {
				return err
			}
			notifyIfMissing(cmd, binary.Missing())
			if !asJSON {
				return described.WriteText(cmd.OutOrStdout())
			}
			encoder := json.NewEncoder(cmd.OutOrStdout())
			encoder.SetIndent("", "  ")
			encoder.SetEscapeHTML(false)
			return encoder.Encode(described)
		},
	}
	command.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	command.Flags().StringVar(&debugFile, "debug-file", "", "take the debug information of a stripped binary from `FILE`")
	return command
}
