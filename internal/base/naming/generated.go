package naming

import "strings"

// plainName returns the short name, or says what the function does if gcc has made it up.
func plainName(f Function) (name string, isGenerated bool) {
	if !strings.HasPrefix(f.Short, "_") {
		return f.Short, false
	}
	if rest, ok := strings.CutPrefix(f.Short, "_GLOBAL__"); ok {
		rest = strings.TrimPrefix(rest, "sub_")
		switch {
		case strings.HasPrefix(rest, "I_"), strings.HasPrefix(rest, "I."):
			return "{static initialisers" + priority(rest[1:]) + "}", true
		case strings.HasPrefix(rest, "D_"), strings.HasPrefix(rest, "D."):
			return "{static destructors" + priority(rest[1:]) + "}", true
		}
	}
	if number, ok := strings.CutPrefix(f.Short, "__static_initialization_and_destruction_"); ok {
		return "{construct globals" + unlessFirst(number) + "}", true
	}
	if number, ok := strings.CutPrefix(f.Short, "__tcf_"); ok {
		return "{destroy a static" + unlessFirst(number) + "}", true
	}
	if f.Short == "__tls_init" {
		return "{thread_local initialisers}", true
	}
	return f.Short, false
}

// priority reads the ".00101_" with which gcc marks init_priority(101).
func priority(rest string) string {
	const digits = len("00101")
	if len(rest) <= digits || rest[0] != '.' {
		return ""
	}
	return " of priority " + strings.TrimLeft(rest[1:1+digits], "0")
}

func unlessFirst(number string) string {
	if number == "0" {
		return ""
	}
	return " " + number
}
