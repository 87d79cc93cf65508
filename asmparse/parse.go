package asmparse

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"

	"github.com/alecthomas/participle/v2"
	"github.com/alecthomas/participle/v2/lexer"
)

// Error is a mistake in assembly text. Lines and columns count from 1, and columns count bytes.
type Error struct {
	Line, Column int
	Message      string
}

func (e *Error) Error() string { return fmt.Sprintf("%d:%d: %s", e.Line, e.Column, e.Message) }

// grammar is built on first use, since many files need no parsing.
var grammar = sync.OnceValue(func() *participle.Parser[Line] {
	return participle.MustBuild[Line](participle.Lexer(definition{}), participle.UseLookahead(0))
})

// definition tells participle the token types.
type definition struct{}

func (definition) Symbols() map[string]lexer.TokenType { return tokenTypes() }

func (definition) Lex(_ string, r io.Reader) (lexer.Lexer, error) {
	line, err := io.ReadAll(r)
	return &lineLexer{line: string(line), dialect: ATT.dialect()}, err
}

// Parse parses a file from the syntax that DetectSyntax finds, and follows its changes of syntax. Equal lines share one
// tree. An error is an *Error.
func Parse(src string) (*File, error) { return DetectSyntax(src).Parse(src) }

// DetectSyntax returns the syntax that a file starts in. That is AArch64 if an .arch directive before the first label
// or instruction says so, as in all of gcc's output, and otherwise ATT.
func DetectSyntax(src string) Syntax {
	for line := range strings.SplitSeq(src, "\n") {
		switch kind, word, rest := AArch64.Peek(line); {
		case kind == LabelLine || kind == InstructionLine:
			return ATT
		case word == ".arch" && isAArch64Architecture(rest):
			return AArch64
		}
	}
	return ATT
}

// Parse is the function Parse for a file that is known to start in this syntax.
func (s Syntax) Parse(src string) (*File, error) {
	type key struct {
		text   string
		syntax Syntax
	}
	file, syntax, seen := &File{}, s, map[key]*Line{}
	for text := range strings.SplitSeq(src, "\n") {
		line := seen[key{text, syntax}]
		if line == nil {
			var err *Error
			if line, err = parseLine(text, syntax); err != nil {
				err.Line = len(file.Lines) + 1
				return nil, err
			}
			seen[key{text, syntax}] = line
		}
		file.Lines = append(file.Lines, line)
		for _, statement := range line.Statements {
			if statement.Directive != nil {
				syntax = syntax.After(statement.Directive.Name.Text())
			}
		}
	}
	return file, nil
}

// After returns the syntax that holds after the named directive.
func (s Syntax) After(directive string) Syntax {
	switch {
	case s == AArch64:
	case directive == ".att_syntax":
		return ATT
	case directive == ".intel_syntax":
		return Intel
	}
	return s
}

// ParseLine parses one line, given without its newline. An error is an *Error.
func ParseLine(text string, syntax Syntax) (*Line, error) {
	line, err := parseLine(text, syntax)
	if err != nil {
		return nil, err
	}
	return line, nil
}

func parseLine(text string, syntax Syntax) (*Line, *Error) {
	tokens, err := lexer.Upgrade(&lineLexer{line: text, syntax: syntax, dialect: syntax.dialect()})
	if lexical, ok := errors.AsType[*Error](err); ok {
		return nil, lexical
	}
	line, err := grammar().ParseFromLexer(tokens)
	if err == nil {
		return line, nil
	}
	offset := 0
	if positioned, ok := errors.AsType[participle.Error](err); ok {
		offset = positioned.Position().Offset
	}
	return nil, &Error{Line: 1, Column: offset + 1, Message: syntax.describe(text[offset:])}
}
