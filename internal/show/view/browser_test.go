package view

import (
	"context"
	"io"
	"path/filepath"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"cwrap/internal/base/outfile"
	"cwrap/internal/format/wire"
	"cwrap/internal/testenv"
	"cwrap/internal/trace"
	"cwrap/internal/trace/tracetest"
)

const markup = `</script></title><img src=x onerror="document.title=1">`

// shop runs for 10 µs. main calls load from 1 to 5 µs, which calls parse twice, and then a function named markup.
func shop(flags uint32) *tracetest.Builder {
	b := tracetest.New()
	b.Flags = flags
	process := b.Process(1, markup)
	main := process.Thread(1).Enter("main").Sleep(1000)
	main.Enter("load").Message(trace.Params, "id=7").Call("parse", 1000).Call("parse", 3000).Message(trace.Result, "true").Exit()
	main.Enter(markup).Message(trace.Line, markup).Sleep(2000).Unwind().Sleep(1)
	process.Thread(2).Name("pool").Call("serve", 2000).Sleep(999)
	main.Exit()
	return b
}

// A tab has one page open in headless Chromium.
type tab struct {
	t       *testing.T
	browser context.Context
}

func startBrowser(t *testing.T) context.Context {
	testenv.Need(t, "chromium")
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath("chromium"), chromedp.NoSandbox, chromedp.DisableGPU,
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"), chromedp.Flag("no-proxy-server", true))
	limited, stopTimer := context.WithTimeout(context.WithoutCancel(t.Context()), 5*time.Minute)
	allocator, stopAllocator := chromedp.NewExecAllocator(limited, options...)
	browser, stopBrowser := chromedp.NewContext(allocator)
	t.Cleanup(func() { stopBrowser(); stopAllocator(); stopTimer() })
	return browser
}

// openPage shows a trace. When the test ends, the page must have logged nothing: no exception, and no refused request.
func openPage(t *testing.T, browser context.Context, b *tracetest.Builder) tab {
	path := filepath.Join(t.TempDir(), "page.html")
	if err := outfile.Write(path, 0o600, func(w io.Writer) error { return writePage(w, gathered(t, b, maxSpans)) }); err != nil {
		t.Fatal(err)
	}
	return openAddress(t, browser, "file://"+path)
}

func openAddress(t *testing.T, browser context.Context, address string) tab {
	page, messages := tab{t, browser}, chromedp.Console(browser)
	page.do(chromedp.EmulateViewport(1400, 900), chromedp.Navigate(address))
	t.Cleanup(func() {
		// A served page would go on asking, and log its failures into the next test.
		defer page.do(chromedp.Navigate("about:blank"))
		page.expect(`(console.log("end"), "")`, "")
		for message, err := range messages {
			if err != nil || message.Text != "end" {
				t.Errorf("the page logged %v, %v", message, err)
			}
			if err != nil || message.Text == "end" {
				return
			}
		}
	})
	page.expect(`byId("notes").innerText.includes("could not")`, "false")
	return page
}

func (p tab) do(actions ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	if err := chromedp.Do(p.browser, actions...); err != nil {
		p.t.Fatal(err)
	}
}

func (p tab) press(keys string) {
	p.t.Helper()
	p.do(chromedp.KeyEvent(keys))
}

// expect evaluates an expression once the page has been drawn. v is the Viewer, and texts lists elements' texts.
func (p tab) expect(expression, want string) {
	p.t.Helper()
	got, err := chromedp.Run(p.browser, chromedp.Evaluate[string](`viewer.then(async (v) => {
		for (const _ of [1, 2]) await new Promise(requestAnimationFrame);
		const texts = (selector) => [...document.querySelectorAll(selector)].map((e) => e.textContent).join("|");
		return String(`+expression+`);
	})`, chromedp.EvalAwaitPromise))
	if err != nil || got != want {
		p.t.Errorf("%s\n got %q, %v\nwant %q", expression, got, err, want)
	}
}

const (
	treeRows = `texts("#tree .title")`
	chosen   = `texts("#details h2")`
	// loadPixel is the colour in the middle of load's bar, as red, green, blue and opacity.
	loadPixel = `((pen) => (pen.drawImage(v.timeline.canvas, -400, -AXIS_HEIGHT - TRACK_HEAD - LEVEL_HEIGHT - 9),
		pen.getImageData(0, 0, 1, 1).data))(new OffscreenCanvas(1, 1).getContext("2d"))`
	// Unlike a keyboard, chromedp types a character even where the page has cancelled its key.
	toSearch = "/" + kb.Backspace
)

func TestPageInChromium(t *testing.T) {
	browser := startBrowser(t)
	for name, test := range map[string]func(tab){
		"text stays text": checkText, "tree": checkTree, "timeline": checkTimeline, "flame graph": checkFlame,
		"search": checkSearch, "table": checkTable, "themes": checkThemes,
		"range": checkRange, "bottom-up": checkBottomUp, "threads' flame graphs": checkThreadFlames, "address": checkAddress,
	} {
		t.Run(name, func(t *testing.T) { test(openPage(t, browser, shop(0))) })
	}
	t.Run("eight threads", func(t *testing.T) { checkEightThreads(openPage(t, browser, eightThreads())) })
	t.Run("served", func(t *testing.T) { testServedPage(t, browser) })
	t.Run("no times", func(t *testing.T) {
		p := openPage(t, browser, shop(wire.FlagNoTime))
		p.press("3" + kb.ArrowDown + kb.ArrowDown)
		p.expect(`/\d [nµm]?s\b/.test(document.body.innerText)`, "false")
		p.expect(`v.timeline.ticks()[1].label`, "1 call")
	})
	t.Run("waits", func(t *testing.T) { checkWaits(openPage(t, browser, waiting())) })
	t.Run("counts only", func(t *testing.T) {
		b := tracetest.New()
		b.Process(1, "demo").Count("f", 1200)
		p := openPage(t, browser, b)
		p.press("13wd" + toSearch + "f" + kb.Enter)
		p.expect(`[byId("charts").hidden, texts("#table .number")]`, "true,1,200")
	})
	t.Run("empty", func(t *testing.T) {
		openPage(t, browser, tracetest.New()).expect(`texts("#details p")`, "This trace has no calls to show.")
	})
	t.Run("large", func(t *testing.T) {
		p := openPage(t, browser, busy(0, 1, 600_000))
		p.expect(`texts("#notes li").includes("merge") && document.querySelectorAll("*").length < 1000`, "true")
		p.press(toSearch + "needle" + kb.Enter)
		p.expect(`texts("#tree [aria-selected=true] .title")`, "needle")
		p.press("x")
		p.expect(`[texts("#matches"), /^Not searched.*[\d,]+ merged calls/.test(texts("#unsearched"))]`, "none shown,true")
	})
}

func checkText(p tab) {
	p.expect(`[document.images.length, document.scripts.length, performance.getEntriesByType("resource").length]`, "0,2,0")
	p.expect(`document.title.includes("<img src=x") && texts("#command").includes("<img src=x")`, "true")
	p.expect(treeRows, "T1|main() #1|load(id=7) = true #1|parse() #1|parse() #2|"+markup+"() #1unwound|"+markup+"|T2 pool|serve() #1")
}

func checkTree(p tab) {
	p.press("3" + kb.ArrowDown + kb.ArrowDown + kb.ArrowDown)
	p.expect(`texts("#details dd")`, "#1|id=7|true|1.00 µs|4.00 µs|0 ns|2|1|4.00 µs|0 ns|4.00 µs|4.00 µs")
	p.press(kb.ArrowLeft + kb.ArrowLeft + kb.ArrowLeft)
	p.expect(treeRows, "T1|main() #1|T2 pool|serve() #1")
	p.do(chromedp.Click(chromedp.CSS("#tree-1 .twist")))
	p.expect(`[byId("tree-1").ariaExpanded, byId("tree-2").ariaExpanded]`, "true,false")
}

func checkTimeline(p tab) {
	const window = `[v.timeline.from, v.timeline.to].map(Math.round)`
	p.expect(window, "0,10000")
	p.do(chromedp.MouseClickXY(400, 170))
	p.expect(`[`+chosen+`, texts("#tree [aria-selected=true] .title")]`, "load,load(id=7) = true #1")
	p.press(kb.ArrowDown + kb.ArrowRight + kb.Enter)
	p.expect(window, "1940,5060")
	p.press("w")
	p.expect(window, "2525,4475")
	p.press("a")
	p.expect(`v.timeline.from < 2500`, "true")
	p.do(chromedp.Click(chromedp.CSS("#zoom-reset")))
	p.expect(window, "0,10000")
}

func checkFlame(p tab) {
	p.press("2" + kb.ArrowDown + kb.ArrowDown + kb.ArrowDown + kb.ArrowDown)
	p.expect(`[byId("timeline").hidden, `+chosen+`, texts("#details dl:first-of-type dd")]`, "true,parse,4.00 µs|4.00 µs|33.3%|2|0")
}

func checkSearch(p tab) {
	p.press(toSearch + "PARS")
	p.expect(`[texts("#matches"), texts("#tree mark"), v.table.list.items.length, `+loadPixel+`[3] < 100]`, "2 found,pars|pars,1,true")
	p.press(kb.Enter + kb.Enter)
	p.expect(`[texts("#matches"), texts("#tree [aria-selected=true] .title")]`, "2 of 2,parse() #2")
	p.press("x")
	p.expect(`texts("#matches")`, "no match")
}

func checkTable(p tab) {
	p.press("4" + kb.End)
	p.expect(`[texts("#table [aria-selected=true] .number"), `+chosen+`]`, "1|4.00 µs|0 ns|4.00 µs|4.00 µs,load")
	p.expect(`texts("#details li")`, "parse×2|main×1")
	p.do(chromedp.Click(chromedp.CSS("#sort-calls")))
	p.expect(`texts("#table .row:first-child .number")`, "2|4.00 µs|4.00 µs|1.00 µs|3.00 µs")
}

func checkThemes(p tab) {
	const bright = `[getComputedStyle(document.body).backgroundColor.match(/\d+/g), ` + loadPixel + `].map(([r, g, b]) => +r + +g + +b > 450)`
	p.expect(bright, "true,true")
	p.press("t")
	p.expect(bright, "false,false")
}

// waiting runs for 10 µs. From 1 µs on, lock is blocked for 4 µs and preempted for 2. From 8 µs on, nothing is known.
func waiting() *tracetest.Builder {
	b := tracetest.New()
	main := b.Process(1, "demo").Thread(1).Enter("main").Sleep(1000)
	main.Enter("lock").Wait(trace.Blocked, 4000).Wait(trace.Preempted, 2000).Exit().Sleep(999)
	b.NoteWaits()
	main.Sleep(2000).Exit()
	return b
}

func checkWaits(p tab) {
	p.expect(`[500, 3000, 6000, 9000].map((time) => {
		const pen = new OffscreenCanvas(1, 1).getContext("2d");
		pen.drawImage(v.timeline.canvas, -Math.round(MARGIN + time * v.timeline.scale()), STATE_HEIGHT - AXIS_HEIGHT - TRACK_HEAD);
		const colour = "#" + [...pen.getImageData(0, 0, 1, 1).data.slice(0, 3)].map((n) => n.toString(16)).join("");
		return ["running", ...STATES].find((state) => getComputedStyle(document.body).getPropertyValue("--" + state).trim() === colour);
	})`, "running,blocked,preempted,unknown")
	p.press("3" + kb.ArrowDown + kb.ArrowDown)
	p.expect(`texts("#details dd").includes("some waits are unknown, because")`, "true")
	p.press(kb.ArrowDown)
	p.expect(`texts("#details dl:first-of-type > *")`, "Number|#1|Start|1.00 µs|Duration|6.00 µs|Self|6.00 µs|Blocked|4.00 µs|Preempted|2.00 µs|Calls inside|0")
}
