package driver

import (
	"os"
	"strings"
)

// maxResponseFiles is gcc's own limit, which ends files that include themselves.
const maxResponseFiles = 2000

// expandResponseFiles replaces each @FILE by the arguments in FILE, as gcc and the linker do. An argument that
// names no regular file stays as it is.
func expandResponseFiles(args []string) []string {
	budget := maxResponseFiles
	var expanded []string
	var expand func(args []string)
	expand = func(args []string) {
		for _, arg := range args {
			if path, ok := strings.CutPrefix(arg, "@"); ok && budget > 0 && isRegular(path) {
				if text, err := os.ReadFile(path); err == nil {
					budget--
					expand(splitResponse(string(text)))
					continue
				}
			}
			expanded = append(expanded, arg)
		}
	}
	expand(args)
	return expanded
}

const responseBlanks = " \t\n\v\f\r"

// splitResponse splits at blanks outside quotes. Unlike in a shell, a backslash also works inside single quotes.
func splitResponse(text string) []string {
	var args []string
	var word []byte
	var quote byte
	inWord := false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\\':
			if i++; i < len(text) {
				word = append(word, text[i])
			}
		case quote != 0 && c == quote:
			quote = 0
		case quote == 0 && (c == '\'' || c == '"'):
			quote = c
		case quote == 0 && strings.IndexByte(responseBlanks, c) >= 0:
			if inWord {
				args = append(args, string(word))
			}
			word, inWord = word[:0], false
			continue
		default:
			word = append(word, c)
		}
		inWord = true
	}
	if inWord {
		args = append(args, string(word))
	}
	return args
}

func joinResponse(args []string) []byte {
	var text []byte
	for _, arg := range args {
		if arg == "" {
			text = append(text, `""`...)
		}
		for _, c := range []byte(arg) {
			if strings.IndexByte(responseBlanks+`\'"`, c) >= 0 {
				text = append(text, '\\')
			}
			text = append(text, c)
		}
		text = append(text, '\n')
	}
	return text
}

// maxCommandLine is well under what the kernel takes, in one argument or in all.
const maxCommandLine = 100_000

// fitCommand moves the arguments of a long command back into a response file.
func fitCommand(command []string) ([]string, error) {
	size := 0
	for _, arg := range command {
		size += len(arg) + 1
	}
	if size <= maxCommandLine {
		return command, nil
	}
	path, err := inheritedFile(joinResponse(command[1:]))
	return []string{command[0], "@" + path}, err
}
