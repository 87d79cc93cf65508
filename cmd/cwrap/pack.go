package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"cwrap/internal/base/outfile"
	"cwrap/internal/base/terminal"
	"cwrap/internal/live/launch"
	"cwrap/internal/trace"
	"cwrap/internal/trace/selection"
)

type packOptions struct {
	output string
	quiet  bool
}

func newPackCommand() *cobra.Command {
	var options packOptions
	cmd := &cobra.Command{
		Use:   "pack [flags] [TRACE...]",
		Short: "Compress and index a trace",
		Long: `Compress, checksum and index traces (cwrap.trace unless any are named), as cwrap record does with its own.
This is for those that come from CWRAP_RECORD, from --no-pack or from an earlier release.

A trace is replaced only once the packed one is whole and on the disk. One that is packed already is checked.`,
		Example: `  cwrap pack server.trace
  ssh host cat /tmp/server.trace | cwrap pack -o server.trace -`,
		RunE: func(cmd *cobra.Command, paths []string) (err error) {
			if len(paths) == 0 {
				paths = []string{selection.DefaultPath}
			}
			if len(paths) > 1 && options.output != "" {
				return errors.New("-o takes one trace; without it, each is packed in its place")
			}
			for _, path := range paths {
				if err := options.pack(cmd, path); err != nil {
					return err
				}
			}
			return nil
		},
	}
	cmd.Flags().StringVarP(&options.output, "output", "o", "", "write to `FILE`, or - for standard output, and leave the trace as it is")
	cmd.Flags().BoolVarP(&options.quiet, "quiet", "q", false, "print nothing but warnings")
	return cmd
}

func (o *packOptions) pack(cmd *cobra.Command, path string) error {
	file, isShared, err := trace.OpenFile(path)
	if err != nil {
		return selection.ExplainAbsence(path, err)
	}
	if !isShared {
		defer func() { _ = file.Close() }()
	}
	source, err := file.Stat()
	if err != nil {
		return err
	}
	output := cmp.Or(o.output, path)
	if isShared && o.output == "" {
		return fmt.Errorf("%s cannot be packed in its place; name a file with -o", path)
	}
	replaces := output == path && !isShared
	if target, err := os.Stat(output); err == nil && os.SameFile(target, source) {
		replaces = true
	}
	if !replaces {
		if err := refuseTrace(output); err != nil {
			return err
		}
	}
	if trace.MayGrow(file) {
		return fmt.Errorf("%s is still being recorded", path)
	}
	var packed *trace.Trace
	err = writePacked(cmd.OutOrStdout(), output, source, func(w io.Writer) (err error) {
		progress := selection.NewProgress(cmd.ErrOrStderr(), "packing", path)
		defer progress.Clear()
		packed, err = trace.Pack(file, w, progress.Update)
		if err == nil && replaces && packed.Damaged > 0 {
			return fmt.Errorf("it is damaged %v, so it stays as it is; -o packs what can be read into another file", packed.Damage[0])
		}
		return err
	})
	if errors.Is(err, trace.ErrPacked) && replaces {
		return o.check(cmd, path)
	}
	if err != nil {
		return fmt.Errorf("cannot pack %s: %w", path, err)
	}
	for _, loss := range selection.Losses(packed) {
		terminal.Notify(cmd.ErrOrStderr(), path+": "+loss)
	}
	if target, err := os.Stat(output); err == nil && output != standardOutput {
		before, after := launch.Size(source.Size()), launch.Size(target.Size())
		o.notify(cmd, fmt.Sprintf("wrote %s (%v, from %v)", output, &after, &before))
	}
	return nil
}

// check reads a packed trace through.
func (o *packOptions) check(cmd *cobra.Command, path string) error {
	r, err := trace.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = r.Close() }()
	for err == nil {
		_, err = r.Next()
	}
	if !errors.Is(err, io.EOF) {
		return fmt.Errorf("%s: %w", path, err)
	}
	if r.Damaged > 0 {
		return fmt.Errorf("%s is packed already, and is damaged %v", path, r.Damage[0])
	}
	o.notify(cmd, path+" is packed already")
	return nil
}

func (o *packOptions) notify(cmd *cobra.Command, notice string) {
	if !o.quiet {
		terminal.Notify(cmd.ErrOrStderr(), notice)
	}
}

func writePacked(stdout io.Writer, output string, source os.FileInfo, fill func(io.Writer) error) error {
	switch {
	case output != standardOutput:
		return outfile.Replace(output, source, fill)
	case terminal.IsTerminal(stdout):
		return errors.New("standard output is a terminal")
	}
	return fill(stdout)
}
