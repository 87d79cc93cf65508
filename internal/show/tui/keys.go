package tui

import (
	"math"
	"slices"
	"unicode/utf8"

	"github.com/gdamore/tcell/v2"

	"cwrap/internal/show/tui/calls"
)

// action is what a key asks of a view.
type action int

const (
	unfold action = iota + 1
	unfoldAll
	fold
	choose
	slowest
	reorder
	inspect
	goToTime
	nextThread
	previousThread
)

// far is a move to the first or last line.
const far = math.MaxInt32

var actions = map[rune]action{
	'l': unfold, '*': unfoldAll, 'h': fold, ' ': choose, 's': slowest, 'o': reorder, 'i': inspect, 't': goToTime,
	']': nextThread, '[': previousThread,
}

// letterFor gives the special keys the meaning of a letter.
var letterFor = map[tcell.Key]rune{
	tcell.KeyDown: 'j', tcell.KeyUp: 'k', tcell.KeyLeft: 'h', tcell.KeyRight: 'l', tcell.KeyEnter: ' ', tcell.KeyHome: 'g',
	tcell.KeyEnd: 'G', tcell.KeyPgDn: 'f', tcell.KeyPgUp: 'b', tcell.KeyCtrlF: 'f', tcell.KeyCtrlB: 'b', tcell.KeyF1: '?',
}

const help = `1 to 5, Tab   choose a view
Up, Down      move; also k and j
PgUp, PgDn    move by a screen; also b and f
Home, End     go to the first or last line; also g and G
Right, Left   unfold; fold, or go to the caller; also l and h
Enter, Space  fold or unfold; in Report, go to the slowest call
*             unfold all that is inside
s             go to the slowest call of this function; in Tree, by this path
/             search; n goes to the next match, and N to the previous
o             in Tree and Report, sort by the next column
i             show the whole of this line
t             in Calls, go to a time, such as 1.5s
[ and ]       in Calls, go to the previous or next thread
Esc           stop a search, or close this text
q             quit

In Calls, a search covers all threads and folded calls:
parse         calls of functions with that in their name, or if there are none, as "parse
parse#12      that function's call with that number
"text         arguments, results, messages and exceptions`

// prompt is a line that the user is typing.
type prompt struct {
	label, text string
	accept      func(text string)
}

func (a *app) handle(event tcell.Event) {
	key, isKey := event.(*tcell.EventKey)
	if !isKey {
		if _, isResize := event.(*tcell.EventResize); isResize {
			a.screen.Sync()
		}
		return
	}
	a.notice = ""
	switch code := key.Key(); {
	case code == tcell.KeyCtrlC && a.prompt == nil:
		a.hasQuit = true
	case code == tcell.KeyCtrlZ:
		a.suspend(wholeJob)
	case code == tcell.KeyCtrlL:
		a.screen.Sync()
	case a.prompt != nil:
		a.edit(key)
	case code == tcell.KeyEscape:
		a.overlay = nil
		a.stopFinding()
	case code == tcell.KeyTab:
		a.turnTab(1)
	case code == tcell.KeyBacktab:
		a.turnTab(len(a.tabs) - 1)
	case code == tcell.KeyRune:
		a.press(key.Rune())
	default:
		a.press(letterFor[code])
	}
}

func (a *app) turnTab(by int) {
	at := slices.IndexFunc(a.tabs, func(t tab) bool { return t.view == a.current })
	a.show(a.tabs[(at+by)%len(a.tabs)].view)
}

func (a *app) show(v view) {
	a.current, a.overlay = v, nil
	if v == a.threads {
		a.threads.load()
	}
}

func (a *app) press(letter rune) {
	v, page := a.front(), max(1, a.bodyHeight()-2)
	moves := map[rune]int{'j': 1, 'k': -1, 'f': page, 'b': -page, 'G': far, 'g': -far}
	switch {
	case moves[letter] != 0:
		v.move(moves[letter])
	case a.overlay != nil && (letter == 'q' || letter == 'i' || letter == '?' || letter == ' '):
		a.overlay = nil
	case actions[letter] != 0:
		v.act(actions[letter])
	case letter >= '1' && int(letter-'1') < len(a.tabs):
		a.show(a.tabs[letter-'1'].view)
	case letter == 'q':
		a.hasQuit = true
	case letter == '?':
		a.overlay = &textView{app: a, paragraphs: []string{help}}
	case letter == '/':
		a.prompt = &prompt{label: "/", accept: func(text string) {
			a.sought = text
			v.search(text, calls.Forward)
		}}
	case (letter == 'n' || letter == 'N') && a.sought == "":
		a.notice = "search with / first"
	case letter == 'n':
		v.search(a.sought, calls.Forward)
	case letter == 'N':
		v.search(a.sought, calls.Backward)
	}
}

func (a *app) edit(key *tcell.EventKey) {
	p := a.prompt
	switch key.Key() {
	case tcell.KeyRune:
		p.text += string(key.Rune())
	case tcell.KeyBackspace, tcell.KeyBackspace2:
		_, size := utf8.DecodeLastRuneInString(p.text)
		p.text = p.text[:len(p.text)-size]
	case tcell.KeyCtrlU:
		p.text = ""
	case tcell.KeyEscape, tcell.KeyCtrlC:
		a.prompt = nil
	case tcell.KeyEnter:
		if a.prompt = nil; p.text != "" {
			p.accept(p.text)
		}
	}
}
