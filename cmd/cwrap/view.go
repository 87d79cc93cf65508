package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"cwrap/internal/base/terminal"
	"cwrap/internal/show/view"
	"cwrap/internal/trace/selection"
)

func newViewCommand() *cobra.Command {
	var filters selection.Options
	var output string
	var serves bool
	var port uint16
	command := &cobra.Command{
		Use:   "view [-o OUT.html | --serve] [options] [FILE]",
		Short: "Make a web page with a timeline, tree and flame graph",
		Long: `Write a recording, by default ` + selection.DefaultPath + `, as one web page that needs no network. It has a
timeline for each thread, the call tree, a flame graph, the table of functions, and search.
For a large trace it merges short calls, and says so; --since, --until and --under give more detail.

With --serve, print the address of a viewer that reads the trace itself, and run until interrupted.
It zooms to any call, searches them all, and shows source lines. Only this machine can reach it.`,
		Example:               "  cwrap view && xdg-open cwrap.html\n  cwrap view --serve large.trace\n  cwrap view --since 1.2s --until 1.3s -o stall.html server.trace",
		Args:                  cobra.MaximumNArgs(1),
		DisableFlagsInUseLine: true,
		RunE: func(cmd *cobra.Command, args []string) error {
			path := selection.Path(args)
			if serves {
				return serve(cmd, path, port)
			}
			if cmd.Flags().Changed("port") {
				return errors.New("--port is for --serve")
			}
			page := cmp.Or(output, strings.TrimSuffix(path, ".trace")+".html")
			err := convert(cmd, &filters, path, page, func(w io.Writer, stream *selection.Stream) error {
				return view.Write(w, stream, givenFilters(cmd.Flags()))
			})
			if err == nil && output == "" {
				terminal.Notify(cmd.ErrOrStderr(), "wrote "+page)
			}
			return err
		},
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVarP(&output, "output", "o", "", "write the page to `OUT` (default FILE with .html for .trace)")
	flags.BoolVar(&serves, "serve", false, "serve the viewer on this machine, with every call of the trace")
	flags.Uint16Var(&port, "port", 0, "with --serve, listen on `PORT` (default any free one)")
	filters.AddFlags(flags)
	return command
}

func serve(cmd *cobra.Command, path string, port uint16) (err error) {
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		if flag.Name != "serve" && flag.Name != "port" {
			err = fmt.Errorf("--serve shows the whole trace and writes no page, so --%s does not go with it", flag.Name)
		}
	})
	if err != nil {
		return err
	}
	server, err := view.Listen(path, port, cmd.ErrOrStderr())
	if err != nil {
		return err
	}
	if _, err := fmt.Fprintln(cmd.OutOrStdout(), server.URL); err != nil {
		return errors.Join(err, server.Close())
	}
	terminal.Notify(cmd.ErrOrStderr(), "open that address in a browser; Ctrl+C stops the server")
	return server.Serve()
}

func givenFilters(flags *pflag.FlagSet) (given []string) {
	flags.Visit(func(flag *pflag.Flag) {
		values := []string{flag.Value.String()}
		if list, ok := flag.Value.(pflag.SliceValue); ok {
			values = list.GetSlice()
		}
		if flag.Name != "output" {
			given = append(given, "--"+flag.Name+" "+strings.Join(values, " --"+flag.Name+" "))
		}
	})
	return given
}
