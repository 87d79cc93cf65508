package main

import (
	"github.com/spf13/cobra"

	"cwrap/internal/driver/standalone"
)

func newRewriteCommand() *cobra.Command {
	var job standalone.Job
	command := &cobra.Command{
		Use:   "rewrite [options] IN.s",
		Short: "Add trace sites to an assembly file",
		Long: `Do the step that cwrap puts between gcc and the assembler, alone: turn each hook into a site
and add the functions' records. IN.s is the output of gcc -S -finstrument-functions, or of plain
gcc -S with --skip-inlined; "-" is standard input. Rewriting the result again changes nothing.
Link it with cwrap gcc to add the runtime.`,
		Example: `  gcc -O2 -S -finstrument-functions main.c
  cwrap rewrite --stats main.s -o traced.s
  cwrap gcc traced.s -o main`,
		Args:                  cobra.ExactArgs(1),
		DisableFlagsInUseLine: true,
		RunE: func(cmd *cobra.Command, args []string) error {
			job.Input = args[0]
			return job.Run(cmd.InOrStdin(), cmd.OutOrStdout(), cmd.ErrOrStderr())
		},
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVarP(&job.Output, "output", "o", standalone.Stream, "write to `FILE`")
	flags.BoolVar(&job.Stats, "stats", false, "count the hooks by how they were bound, on stderr")
	flags.BoolVar(&job.Explain, "explain", false, "say what became of each hook and why, on stderr")
	flags.BoolVar(&job.SkipInlined, "skip-inlined", false, "put sites at the entries, returns and tail calls of code without hooks")
	flags.BoolVar(&job.KeepHooks, "keep-hooks", false, "also keep calling the program's own __cyg_profile_func_ hooks")
	flags.StringArrayVar(&job.ExcludeFunctions, "exclude-function", nil, "do not trace functions that match `GLOB`")
	flags.StringArrayVar(&job.ExcludeFiles, "exclude-file", nil, "do not trace functions of source files that match `GLOB`")
	return command
}
