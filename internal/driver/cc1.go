package driver

import (
	"slices"
	"strings"
)

// cc1Command is the command line that gcc made for cc1 or cc1plus.
type cc1Command struct {
	program string
	args    []cc1Arg
	input   string
}

// cc1Arg is an option with its value, or the input file, which has no flag.
type cc1Arg struct {
	flag, value string
	words       []string // as gcc spelled it
}

// takesValue reports the options that cc1 gets as two words.
func takesValue(flag string) bool {
	switch flag {
	case "-o", "-D", "-U", "-A", "-I", "-F", "-MD", "-MMD", "-MF", "-MT", "-MQ", "-include", "-imacros", "-isystem",
		"-iquote", "-idirafter", "-iprefix", "-iwithprefix", "-iwithprefixbefore", "-isysroot", "-imultilib",
		"-imultiarch", "-dumpdir", "-dumpbase", "-dumpbase-ext", "-auxbase", "-auxbase-strip", "-aux-info", "--param",
		"--output-pch", "--output-pch=":
		return true
	}
	return false
}

func parseCC1(command []string) *cc1Command {
	c := &cc1Command{program: command[0]}
	for words := expandResponseFiles(command[1:]); len(words) > 0; {
		arg := cc1Arg{flag: words[0], words: words[:1]}
		switch {
		case takesValue(arg.flag) && len(words) > 1:
			arg.flag, arg.value, arg.words = strings.TrimSuffix(arg.flag, "="), words[1], words[:2]
		case c.input == "" && (arg.flag == "-" || !strings.HasPrefix(arg.flag, "-")):
			c.input, arg.flag = arg.flag, ""
		default:
			// -Wp hands over what the user typed, where a value can be joined to its flag.
			for _, flag := range []string{"-D", "-U", "-I", "-MF", "-isystem", "--param=", "--output-pch="} {
				if value, ok := strings.CutPrefix(arg.flag, flag); ok {
					arg.flag, arg.value = strings.TrimSuffix(flag, "="), value
					break
				}
			}
		}
		c.args, words = append(c.args, arg), words[len(arg.words):]
	}
	return c
}

// inputs returns all input files, of which only lto1 has several.
func (c *cc1Command) inputs() []string {
	inputs := []string{c.input}
	for _, arg := range c.args {
		if arg.flag != "" && !strings.HasPrefix(arg.flag, "-") {
			inputs = append(inputs, arg.flag)
		}
	}
	return inputs
}

// last returns the last of the flags that is given, which is the one that gcc obeys.
func (c *cc1Command) last(flags ...string) cc1Arg {
	for _, arg := range slices.Backward(c.args) {
		if slices.Contains(flags, arg.flag) {
			return arg
		}
	}
	return cc1Arg{}
}

func (c *cc1Command) has(flags ...string) bool {
	return c.last(flags...).flag != ""
}

// lastWithPrefix returns the last flag that starts with one of the prefixes, or "".
func (c *cc1Command) lastWithPrefix(prefixes ...string) string {
	for _, arg := range slices.Backward(c.args) {
		if hasAnyPrefix(arg.flag, prefixes) {
			return arg.flag
		}
	}
	return ""
}

// enabled reports whether -fNAME is given and not taken back by -fno-NAME.
func (c *cc1Command) enabled(name string) bool {
	return c.last("-f"+name, "-fno-"+name).flag == "-f"+name
}

func (c *cc1Command) values(flags ...string) []string {
	var values []string
	for _, arg := range c.args {
		if slices.Contains(flags, arg.flag) {
			values = append(values, arg.value)
		}
	}
	return values
}

// with returns the command with more arguments before and after its own, and with new values for some options.
// The input file is the value of the flag "".
func (c *cc1Command) with(before, after []string, replaced map[string]string) []string {
	command := append([]string{c.program}, before...)
	for _, arg := range c.args {
		if _, ok := replaced[arg.flag]; !ok {
			command = append(command, arg.words...)
		} else if arg.flag == "" {
			command = append(command, replaced[""])
		}
	}
	command = append(command, after...)
	for flag, value := range replaced {
		if flag != "" {
			command = append(command, flag, value)
		}
	}
	return command
}

func (c *cc1Command) without(isUnwanted func(flag string) bool) *cc1Command {
	shorter := *c
	shorter.args = slices.DeleteFunc(slices.Clone(c.args), func(arg cc1Arg) bool { return isUnwanted(arg.flag) })
	return &shorter
}

func (c *cc1Command) isQuery() bool {
	return c.lastWithPrefix("--help", "--version", "--target-help") != ""
}

func (c *cc1Command) optimises() bool {
	level := c.lastWithPrefix("-O")
	return level != "" && level != "-O0"
}

// inlines reports whether gcc is to inline the hooks. gcov would look for the source file of inlined ones.
func (c *cc1Command) inlines() bool {
	return c.optimises() && c.last("-finline", "-fno-inline").flag != "-fno-inline" && !c.enabled("test-coverage")
}

// unsupported says why this command's output cannot be traced, or returns "".
func (c *cc1Command) unsupported(t *target) string {
	for _, modes := range t.modes {
		if mode := c.last(modes...).flag; mode != "" && mode != modes[0] {
			return mode + " code is not supported"
		}
	}
	if c.has("-mcmodel=kernel") {
		return "kernel code is not supported"
	}
	return ""
}

// makesCode reports whether the command gets as far as the optimiser.
func (c *cc1Command) makesCode() bool {
	return !c.has("-fsyntax-only", "--output-pch")
}

// failsOnSymmetricTransfer reports whether gcc would crash on a coroutine's tail call to the next, which the
// clean-up of an exit hook surrounds.
func (c *cc1Command) failsOnSymmetricTransfer() bool {
	if !c.isCXX() || c.last("-fexceptions", "-fno-exceptions").flag == "-fno-exceptions" {
		return false
	}
	if flag := c.last("-foptimize-sibling-calls", "-fno-optimize-sibling-calls").flag; flag != "" {
		return flag == "-foptimize-sibling-calls"
	}
	return !slices.Contains([]string{"", "-O", "-O0", "-O1", "-Og"}, c.lastWithPrefix("-O"))
}

// scrubsStacks reports a mode of -fstrub in which gcc would quietly leave out each function that has hooks.
func (c *cc1Command) scrubsStacks() bool {
	mode := c.lastWithPrefix("-fstrub=")
	return mode == "-fstrub=internal" || mode == "-fstrub=all"
}

// hasOwnHooks reports that the user has asked gcc for calls of the hooks.
func (c *cc1Command) hasOwnHooks() bool {
	return c.enabled("instrument-functions") || c.has("-finstrument-functions-once")
}

func (c *cc1Command) asksForLTO() bool {
	for _, arg := range slices.Backward(c.args) {
		if name, _, _ := strings.Cut(arg.flag, "="); name == "-flto" || name == "-fno-lto" {
			return name == "-flto"
		}
	}
	return false
}

func (c *cc1Command) isCXX() bool {
	return strings.HasSuffix(c.program, "cc1plus")
}

// logDefaults returns NAME=VALUE for each -DCWRAP_LOG_NAME that is in force.
func (c *cc1Command) logDefaults() []string {
	var defaults []string
	for _, arg := range c.args {
		setting, ok := strings.CutPrefix(arg.value, "CWRAP_LOG_")
		if !ok || arg.flag != "-D" && arg.flag != "-U" {
			continue
		}
		name, value, hasValue := strings.Cut(setting, "=")
		defaults = slices.DeleteFunc(defaults, func(earlier string) bool { return strings.HasPrefix(earlier, name+"=") })
		if !hasValue {
			value = "1"
		}
		if len(value) > 1 && value[0] == '"' && value[len(value)-1] == '"' {
			value = value[1 : len(value)-1]
		}
		if arg.flag == "-D" && name != "" && strings.Trim(name, "ABCDEFGHIJKLMNOPQRSTUVWXYZ_") == "" {
			defaults = append(defaults, name+"="+value)
		}
	}
	return defaults
}
