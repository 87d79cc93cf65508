package main

import (
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"cwrap/internal/base/outfile"
	"cwrap/internal/trace"
	"cwrap/internal/trace/selection"
)

// standardOutput is the value of -o that names no file.
const standardOutput = "-"

// convert turns a trace into a file, which is as private as the trace: it can hold arguments and messages.
func convert(cmd *cobra.Command, filters *selection.Options, path, output string, write func(io.Writer, *selection.Stream) error) error {
	if err := refuseTrace(output); err != nil {
		return err
	}
	stream, err := filters.Open(path, cmd.ErrOrStderr())
	if err != nil {
		return err
	}
	fill := func(w io.Writer) error { return write(w, stream) }
	if output == standardOutput {
		return stream.Finish(outfile.Buffered(cmd.OutOrStdout(), fill))
	}
	return stream.Finish(outfile.Write(output, 0o600, fill))
}

// refuseTrace keeps -o from naming a trace.
func refuseTrace(output string) error {
	if output != standardOutput && isTrace(output) {
		return fmt.Errorf("%s is a trace, and would be overwritten; name another file with -o", output)
	}
	return nil
}

func isTrace(path string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false
	}
	reader, err := trace.Open(path)
	return err == nil && reader.Close() == nil
}
