package view

import (
	"context"
	"fmt"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"cwrap/internal/format/wire"
	"cwrap/internal/trace/tracetest"
)

// await is expect for what a timer or a server brings about.
func (p tab) await(expression, want string) {
	p.t.Helper()
	p.expect(fmt.Sprintf(`await (async () => {
		for (let tries = 0; tries < 750 && String(%s) !== %q; tries++) await new Promise((go) => setTimeout(go, 20));
		return %[1]s;
	})()`, expression, want), want)
}

// dragOverAxis chooses a range as a user does.
func (p tab) dragOverAxis(from, to int) {
	p.t.Helper()
	p.expect(fmt.Sprintf(`[["down", %d], ["move", %d], ["up", %[2]d]].map(([type, time]) => {
		const { canvas } = v.timeline, box = canvas.getBoundingClientRect();
		const clientX = box.x + v.timeline.xOf(time);
		return canvas.dispatchEvent(new PointerEvent("pointer" + type, { pointerId: 1, buttons: 1, movementX: 9, clientX, clientY: box.y + 5 }));
	}).length`, from, to), "3")
}

// checkRange sums from 1.5 to 4 µs, which has the second half of one call of parse and two thirds of the other.
func checkRange(p tab) {
	p.dragOverAxis(1500, 4000)
	p.await(`v.data.ranged && v.sums.range.map((time) => Math.round(time / 100))`, "15,40")
	p.expect(`(location.hash = "range=1500_4000&list=functions", "")`, "")
	p.await(`texts("#table .row:first-child .number")`, "1|≥ 2.50 µs|≥ 2.50 µs|–|–")
	p.expect(`[v.table.list.items.length, v.flame.last, texts("#range"), `+chosen+`]`, "3,2500,Sums of 2.50 µs from 1.5 µs  ✕,Selected range")
	p.press("x")
	p.await(`[v.table.list.items.length, v.flame.last, byId("range").hidden]`, "5,12000,true")
	p.press("3" + kb.ArrowDown + kb.ArrowDown + kb.ArrowDown + "r")
	p.await(`[v.sums.range, v.data.calls, v.flame.last]`, "1000,5000,3,4000")
}

func checkBottomUp(p tab) {
	const rows = `[...document.querySelectorAll("#bottom-up .row")].slice(0, 4).map((row) => row.ariaLevel + " " + row.innerText.replaceAll("\n", " ")).join("|")`
	p.press("5" + kb.ArrowDown)
	p.expect(chosen, "parse")
	p.press(kb.ArrowRight + kb.ArrowRight + kb.ArrowRight)
	p.expect(rows, "1 parse 2 4.00 µs 33.3%|2 load 2 4.00 µs 33.3%|3 main 2 4.00 µs 33.3%|1 main 1 4.00 µs 33.3%")
}

func checkThreadFlames(p tab) {
	const tracks = `v.flame.forest.tracks.map(({ root }) => v.flame.forest.name(root) + " " + v.flame.forest.extent(root))`
	p.press("2")
	p.expect(tracks, "All threads 12.0 µs")
	p.do(chromedp.Click(chromedp.CSS("#by-thread")))
	p.expect(tracks, "T1 10.0 µs,T2 pool 2.00 µs")
}

func checkAddress(p tab) {
	p.press("3" + kb.ArrowDown + kb.ArrowDown + kb.ArrowDown + kb.Enter + "r2b5" + toSearch + "a&b")
	p.await(`location.hash`, "#zoom=920_5080&range=1000_5000&call=0_2_1000_1&search=a%26b&chart=flame&list=callers&flames=threads")
	p.do(chromedp.Reload())
	p.await(`[v.timeline.from, v.timeline.to, v.sums.range, `+chosen+`, byId("search").value, byId("flame").hidden, byId("callers").hidden, v.byThread]`,
		"920,5080,1000,5000,load,a&b,false,false,true")
	p.expect(`(location.hash = "zoom=x_1&range=9_2&call=7_7_7_7&chart=keys", "")`, "")
	p.await(`[v.timeline.from, v.timeline.to, v.sums.range, byId("timeline").hidden]`, "0,10000,,false")
}

func eightThreads() *tracetest.Builder {
	b := tracetest.New()
	process := b.Process(1, "pool")
	for tid := range 8 {
		thread := process.Thread(tid + 1)
		for depth := range 12 {
			thread.Enter(fmt.Sprint("level", depth)).Sleep(100)
		}
		for range 12 {
			thread.Exit()
		}
	}
	return b
}

func checkEightThreads(p tab) {
	const fits = `v.timeline.tops[8] <= byId("timeline").clientHeight`
	p.do(chromedp.EmulateViewport(1366, 650))
	p.await(fits, "true")
	p.press("f")
	p.expect(fits, "false")
	p.expect(`new Set([...document.querySelectorAll("#details .swatch")].slice(0, COLOURS).map((e) => e.style.background)).size`, "10")
}

func testServedPage(t *testing.T, browser context.Context) {
	t.Run("damage", func(t *testing.T) { checkLateDamage(t, browser) })
	for name, test := range map[string]func(tab){"range": checkRange, "bottom-up": checkBottomUp, "address": checkAddress} {
		t.Run(name, func(t *testing.T) {
			p := openAddress(t, browser, serving(t, shop(0)).URL)
			p.await(`v.data.pending`, "false")
			test(p)
		})
	}
	for name, flags := range map[string]uint32{"large": 0, "large without times": wire.FlagNoTime} {
		t.Run(name, func(t *testing.T) {
			const selected = `texts("#tree [aria-selected=true] .title")`
			p := openAddress(t, browser, serving(t, busy(flags, 1, 20_000)).URL)
			p.expect(`[texts("#caption").startsWith("An outline"), texts("#tree .row:nth-child(2) .number.soft")[0]]`, "true,?")
			p.press(toSearch + "NEEDLE" + kb.Enter)
			p.await(`[texts("#matches"), `+selected+`, texts("#caption")]`, "found,needle,No call is merged or left out at this zoom.")
			p.press("x" + kb.Enter)
			p.await(`texts("#matches")`, "no match")
			p.expect(`(byId("search").value = "", "")`, "")
			p.press("f2#1234" + kb.Enter)
			p.await(selected, "f2() #1234")
			p.await(`texts("#details p").includes("source lines are unknown")`, "true")
			p.expect(`(byId("search").value = "", "")`, "")
			p.press("main" + kb.Enter)
			p.await(`[texts("#matches"), `+chosen+`]`, "found,main")
		})
	}
}
