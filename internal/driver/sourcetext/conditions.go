package sourcetext

import "slices"

// region says what becomes of some lines under cwrap.
type region uint8

const (
	dead    region = iota // never compiled, as after #ifndef CWRAP
	guarded               // compiled only if one of cwrap's aliases is not defined
	live                  // perhaps compiled
)

// truth is ordered so that "and" is min, and "or" is max.
type truth uint8

const (
	no truth = iota
	maybe
	yes
)

func (t truth) not() truth { return yes - t }

// conditions follows #if and its kin, knowing only cwrap's own macros.
type conditions struct {
	outer region
	open  []conditional
}

// conditional is one #if, in two cases: with nothing known of the aliases, and with all of them defined.
type conditional struct {
	around       region
	taken, holds [2]truth // of the earlier branches, and of this one
}

func (c *conditions) region() region {
	if len(c.open) == 0 {
		return c.outer
	}
	switch top := c.open[len(c.open)-1]; {
	case top.holds[0] == no:
		return dead
	case top.holds[1] == no:
		return min(guarded, top.around)
	default:
		return top.around
	}
}

func (c *conditions) follow(p piece) {
	condition := p.tokens
	switch p.directive {
	case "ifdef", "elifdef":
		condition = append([]string{"defined"}, p.tokens...)
	case "ifndef", "elifndef":
		condition = append([]string{"!", "defined"}, p.tokens...)
	case "else":
		condition = []string{"1"}
	case "if", "elif":
	case "endif":
		c.open = c.open[:max(0, len(c.open)-1)]
		return
	default:
		return
	}
	if p.directive[0] == 'i' || len(c.open) == 0 {
		c.open = append(c.open, conditional{around: c.region()})
	}
	top := &c.open[len(c.open)-1]
	for i, aliasesDefined := range []truth{maybe, yes} {
		value := evaluate(condition, aliasesDefined)
		top.holds[i], top.taken[i] = min(top.taken[i].not(), value), max(top.taken[i], value)
	}
}

// maxCondition bounds the work on one condition, in tokens.
const maxCondition = 200

func evaluate(tokens []string, aliasesDefined truth) truth {
	if len(tokens) == 0 || len(tokens) > maxCondition || indexOutsideParentheses(tokens, "?") >= 0 {
		return maybe
	}
	if at := indexOutsideParentheses(tokens, "||"); at >= 0 {
		return max(evaluate(tokens[:at], aliasesDefined), evaluate(tokens[at+1:], aliasesDefined))
	}
	if at := indexOutsideParentheses(tokens, "&&"); at >= 0 {
		return min(evaluate(tokens[:at], aliasesDefined), evaluate(tokens[at+1:], aliasesDefined))
	}
	last := len(tokens) - 1
	switch {
	case tokens[0] == "!":
		return evaluate(tokens[1:], aliasesDefined).not()
	case tokens[0] == "(" && tokens[last] == ")":
		return evaluate(tokens[1:last], aliasesDefined)
	case tokens[0] == "defined" && (last == 1 || last == 3 && tokens[1] == "("):
		return isDefined(tokens[(last+1)/2], aliasesDefined)
	case last == 0 && tokens[0] == "0":
		return no
	case last == 0 && (tokens[0] == "1" || tokens[0] == "CWRAP"):
		return yes
	}
	return maybe
}

func isDefined(name string, aliasesDefined truth) truth {
	switch name {
	case "CWRAP", "CWRAP_PARAMS", "CWRAP_RESULT", "CWRAP_APPEND", "CWRAP_DEBUG", "CWRAP_PLAIN", "CWRAP_PRINTF":
		return yes
	}
	if slices.Contains(MacroAliases(), name) {
		return aliasesDefined
	}
	return maybe
}

func indexOutsideParentheses(tokens []string, wanted string) int {
	depth := 0
	for i, token := range tokens {
		switch {
		case token == "(":
			depth++
		case token == ")":
			depth--
		case token == wanted && depth == 0:
			return i
		}
	}
	return -1
}
