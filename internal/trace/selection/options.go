// Package selection is what all commands that read a trace share: filters, progress and warnings.
//
//	var options selection.Options
//	options.AddFlags(cmd.Flags())
//	...
//	stream, err := options.Open(selection.Path(args), cmd.ErrOrStderr())
//	if err != nil { return err }
//	return stream.Finish(consume(stream))
package selection

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/pflag"

	"cwrap/internal/base/filter"
)

// DefaultPath is the trace that commands write and read when none is named.
const DefaultPath = "cwrap.trace"

// Path returns the trace that a command's arguments name.
func Path(args []string) string {
	if len(args) == 0 {
		return DefaultPath
	}
	return args[0]
}

// Options choose which events of a stored trace are read. The zero value chooses all.
type Options struct {
	filter.Rules
	Threads []string
	MinTime time.Duration
	Since   time.Duration
	Until   time.Duration // 0 is the end
	Call    string        // a function and the number of its call, as in parse#12

	// NoProgress is for commands whose output flows to the terminal as they read.
	NoProgress bool
}

// AddRuleFlags adds the filters that apply both while recording and while reading.
// The limit's default is what rules holds.
func AddRuleFlags(flags *pflag.FlagSet, rules *filter.Rules) {
	flags.StringArrayVar(&rules.Only, "only", nil, "show only functions that match `GLOB`")
	flags.StringArrayVar(&rules.Hide, "hide", nil, "hide functions that match `GLOB`, but not what they call")
	flags.StringArrayVar(&rules.Under, "under", nil, "show only functions that match `GLOB` and all they call")
	flags.StringArrayVar(&rules.Prune, "prune", nil, "drop functions that match `GLOB` and all they call")
	flags.StringArrayVar(&rules.File, "file", nil, "show only functions from source files that match `GLOB`")
	flags.StringArrayVar(&rules.From, "from", nil, "show nothing until a function that matches `GLOB` is entered")
	flags.UintVar(&rules.Depth, "depth", 0, "show only the top `N` levels of the tree")
	flags.Uint64Var(&rules.Limit, "limit", rules.Limit, "show only the first `N` calls of each function; 0 shows all")
}

// AddLibcallsFlag adds the rule that only applies while recording.
func AddLibcallsFlag(flags *pflag.FlagSet, rules *filter.Rules) {
	flags.StringArrayVar(&rules.Libcalls, "libcalls", nil, "also show calls into libraries, all or those that match `GLOB`")
	flags.Lookup("libcalls").NoOptDefVal = "*"
}

// AddFlags adds all the filters.
func (o *Options) AddFlags(flags *pflag.FlagSet) {
	AddRuleFlags(flags, &o.Rules)
	flags.StringArrayVar(&o.Threads, "thread", nil, "show only this `THREAD`: T2, a thread id, or a glob on its name")
	flags.DurationVar(&o.MinTime, "min-time", 0, "drop calls shorter than `DURATION`, such as 50us")
	flags.DurationVar(&o.Since, "since", 0, "start at this `TIME` after the recording began, such as 1.5s")
	flags.DurationVar(&o.Until, "until", 0, "stop at this `TIME` after the recording began")
	flags.StringVar(&o.Call, "call", "", "show only this `CALL`, such as 'parse#12', with its callers and all it calls")
}

func (o *Options) check() error {
	switch {
	case o.MinTime < 0 || o.Since < 0 || o.Until < 0:
		return errors.New("--min-time, --since and --until cannot be negative")
	case o.Until != 0 && o.Until <= o.Since:
		return fmt.Errorf("--until %v is not after --since %v", o.Until, o.Since)
	case o.Call != "" && (o.Since > 0 || o.Until > 0 || len(o.Under)+len(o.From) > 0):
		return errors.New("--call says where to start and stop, so --since, --until, --under and --from do not go with it")
	}
	return o.Check()
}

func (o *Options) needsTimes() bool { return o.MinTime > 0 || o.Since > 0 || o.Until > 0 }

// countsCalls reports whether a filter depends on all the calls before.
func (o *Options) countsCalls() bool { return o.Limit > 0 || len(o.Under)+len(o.From) > 0 }

func (o *Options) needsEvents() bool {
	return o.needsTimes() || o.Call != "" || o.Depth > 0 || o.Limit > 0 || len(o.Under)+len(o.Prune)+len(o.From)+len(o.Threads) > 0
}
