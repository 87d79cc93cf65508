package driver

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// Option is one build option. It is a flag before the compiler's name, or an environment variable.
type Option struct {
	Flag     string
	Value    string // the name of its value in the help; empty for a switch
	Variable string
	Help     string
	repeats  bool // the variable holds a comma-separated list, and each flag adds to it
	isPath   bool
}

const (
	systemHeadersVariable   = "CWRAP_SYSTEM_HEADERS"
	excludeFunctionVariable = "CWRAP_EXCLUDE_FUNCTION"
	excludeFileVariable     = "CWRAP_EXCLUDE_FILE"
	excludeFromVariable     = "CWRAP_EXCLUDE_FROM"
	skipInlinedVariable     = "CWRAP_SKIP_INLINED"
	allLibcallsVariable     = "CWRAP_ALL_LIBCALLS"
	keepVariable            = "CWRAP_KEEP"
	debugVariable           = "CWRAP_DEBUG"
)

// Options lists the build options.
func Options() []Option {
	return []Option{
		{Flag: "exclude-function", Value: "PATTERN", Variable: excludeFunctionVariable, repeats: true,
			Help: "do not instrument functions whose name matches"},
		{Flag: "exclude-file", Value: "PATTERN", Variable: excludeFileVariable, repeats: true,
			Help: "do not instrument functions of the files that match"},
		{Flag: "exclude-from", Value: "FILE", Variable: excludeFromVariable, repeats: true, isPath: true,
			Help: "read function patterns from FILE, one on each line"},
		{Flag: "system-headers", Variable: systemHeadersVariable,
			Help: "also instrument the functions of system headers"},
		{Flag: "skip-inlined", Variable: skipInlinedVariable,
			Help: "trace only functions that are not inlined; costs least, but a tail call ends its caller"},
		{Flag: "all-libcalls", Variable: allLibcallsVariable,
			Help: "let --libcalls show every call of a library, and not only those that can block"},
		{Flag: "keep", Value: "DIR", Variable: keepVariable, isPath: true,
			Help: "keep the assembly from before and after rewriting in DIR"},
		{Flag: "debug", Variable: debugVariable,
			Help: "show each stage, and each fall-back with its reason"},
	}
}

// Set applies the option to this process and all that it starts. The stages, shims and nested wrappers then
// need only one way to learn of options: the environment.
func (o Option) Set(value string) error {
	if value == "" {
		return fmt.Errorf("--%s needs a value that is not empty", o.Flag)
	}
	if o.isPath {
		absolute, err := filepath.Abs(value)
		if err != nil {
			return err
		}
		value = absolute
		if o.repeats {
			value = strings.NewReplacer(`\`, `\\`, `,`, `\,`).Replace(value)
		}
	}
	if earlier := os.Getenv(o.Variable); o.repeats && earlier != "" {
		value = earlier + "," + value
	}
	return os.Setenv(o.Variable, value)
}

// cutOption takes one build option from the front of args. It returns no option if args starts with anything else.
func cutOption(args []string) (option *Option, value string, rest []string, err error) {
	name, value, joined := strings.Cut(args[0], "=")
	for _, option := range Options() {
		switch {
		case name != "--"+option.Flag:
		case joined && option.Value == "":
			_, err = parseSwitch(name, value)
			return &option, value, args[1:], err
		case joined:
			return &option, value, args[1:], nil
		case option.Value == "":
			return &option, "1", args[1:], nil
		case len(args) == 1:
			return &option, "", nil, fmt.Errorf("%s needs a %s", name, option.Value)
		default:
			return &option, args[1], args[2:], nil
		}
	}
	return nil, "", args, nil
}

// ApplyOptions sets the build options at the front of args, and returns the rest.
func ApplyOptions(args []string) ([]string, error) {
	for len(args) > 0 {
		if args[0] == "--" {
			return args[1:], nil
		}
		option, value, rest, err := cutOption(args)
		if option == nil {
			break
		}
		if err == nil {
			err = option.Set(value)
		}
		if err != nil {
			return nil, err
		}
		args = rest
	}
	return args, nil
}

func parseSwitch(name, value string) (bool, error) {
	switch strings.ToLower(value) {
	case "1", "true", "yes", "on":
		return true, nil
	case "", "0", "false", "no", "off":
		return false, nil
	}
	return false, fmt.Errorf("%s must be 0 or 1, not %q", name, value)
}

// values returns the option's values in the environment, as they would be given to its flag.
func (o Option) values() []string {
	value := os.Getenv(o.Variable)
	switch {
	case value == "":
		return nil
	case !o.repeats:
		return []string{value}
	case o.isPath:
		return splitPaths(value)
	}
	return splitList(value)
}

func splitPaths(list string) []string {
	paths := splitList(list)
	for i, path := range paths {
		paths[i] = strings.NewReplacer(`\\`, `\`, `\,`, `,`).Replace(path)
	}
	return paths
}

// splitList splits at commas. A backslash protects the next byte, and stays.
func splitList(list string) []string {
	var items []string
	start := 0
	for i := 0; i <= len(list); i++ {
		if i < len(list)-1 && list[i] == '\\' {
			i++
		} else if i == len(list) || list[i] == ',' {
			if item := strings.TrimSpace(list[start:i]); item != "" {
				items = append(items, item)
			}
			start = i + 1
		}
	}
	return items
}
