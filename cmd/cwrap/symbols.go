package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"cwrap/internal/base/outfile"
	"cwrap/internal/binary/gsym"
	"cwrap/internal/trace/annotate"
)

func newSymbolsCommand() *cobra.Command {
	var output, debugFile string
	var lookup, mangled bool
	command := &cobra.Command{
		Use:   "symbols BINARY [-o OUT.gsym]\n  cwrap symbols --lookup FILE [ADDRESS...]",
		Short: "Save a binary's source lines as GSYM, or look addresses up",
		Long: `Write the function addresses, line tables and inlined calls of a binary that was built with -g, in
LLVM's GSYM format. The file is far smaller than the debug information, and is all that --lines needs
once the binary is stripped. By default it is BINARY.gsym, where --lines finds it by itself.

With --lookup, print the function, source line and inlined frames at each address. FILE is a GSYM file,
a debug file or a binary. Addresses are in hex, as nm and objdump show them. If none is given, they are
read from standard input.`,
		Example: `  cwrap symbols server && strip server
  cwrap symbols --lookup server.gsym 0x1a2f 0x1b04`,
		DisableFlagsInUseLine: true,
		RunE: func(cmd *cobra.Command, args []string) error {
			switch {
			case lookup && len(args) == 0:
				return errors.New("--lookup needs a FILE to look in")
			case lookup && (output != "" || debugFile != ""):
				return errors.New("--lookup takes neither -o nor --debug-file")
			case lookup:
				return lookUp(cmd, args[0], args[1:], mangled)
			}
			if err := needsFile("BINARY")(cmd, args); err != nil {
				return err
			}
			return writeSymbols(cmd, args[0], debugFile, cmp.Or(output, args[0]+".gsym"))
		},
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVarP(&output, "output", "o", "", "write to `OUT`; - is standard output")
	flags.StringVar(&debugFile, "debug-file", "", "take the debug information of a stripped binary from `FILE`")
	flags.BoolVar(&lookup, "lookup", false, "resolve addresses")
	flags.BoolVar(&mangled, "mangled", false, "with --lookup, print symbols and not names")
	return command
}

func writeSymbols(cmd *cobra.Command, path, debugFile, output string) error {
	for _, input := range []string{path, debugFile} {
		in, inErr := os.Stat(input)
		if out, err := os.Stat(output); err == nil && inErr == nil && os.SameFile(in, out) {
			return fmt.Errorf("-o %s would overwrite the input", output)
		}
	}
	binary, err := openDebugInfo(path, debugFile)
	if err != nil {
		return err
	}
	defer binary.Close()
	source, err := gsym.FromDWARF(binary)
	if err != nil {
		return err
	}
	data, err := source.Encode()
	if err != nil {
		return err
	}
	notifyIfMissing(cmd, binary.Missing())
	write := func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	}
	if output == standardOutput {
		return write(cmd.OutOrStdout())
	}
	return outfile.Write(output, 0o666, write)
}

func lookUp(cmd *cobra.Command, path string, addresses []string, mangled bool) error {
	var sources annotate.Sources
	defer sources.Close()
	source, _, err := sources.Open(path)
	if err != nil {
		return err
	}
	input := cmd.InOrStdin()
	if len(addresses) > 0 {
		input = strings.NewReader(strings.Join(addresses, " "))
	}
	words := bufio.NewScanner(input)
	words.Split(bufio.ScanWords)
	for words.Scan() {
		text, err := annotate.Lookup(source, words.Text(), mangled)
		if err != nil {
			return err
		}
		if _, err := io.WriteString(cmd.OutOrStdout(), text); err != nil {
			return err
		}
	}
	notifyIfMissing(cmd, gsym.Missing(source))
	return words.Err()
}
