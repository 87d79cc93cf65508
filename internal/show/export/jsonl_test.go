package export

import (
	"bytes"
	"encoding/json"
	"os"
	"regexp"
	"strings"
	"testing"

	"cwrap/internal/format/wire"
	"cwrap/internal/trace"
	"cwrap/internal/trace/tracetest"
)

func linesOf(t *testing.T, b *tracetest.Builder) []byte {
	t.Helper()
	out, _, err := convert(t, "jsonl", b)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

func objectsOf(t *testing.T, b *tracetest.Builder) (objects []map[string]any) {
	t.Helper()
	for line := range bytes.Lines(linesOf(t, b)) {
		var object map[string]any
		if err := json.Unmarshal(line, &object); err != nil {
			t.Fatalf("%v: %s", err, line)
		}
		objects = append(objects, object)
	}
	return objects
}

func readManual(t *testing.T, page string) string {
	t.Helper()
	text, err := os.ReadFile("../../../docs/" + page)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestJSONLines(t *testing.T) {
	const keys = `[.id, .parent, .depth, .name, .number, .thread, .pid, .tid, .fiber, .start_ns, .total_ns, .self_ns, .end, .arguments, .result]`
	expect(t, consume(t, converted(t, "jsonl"), "jq", "-c", keys), `
[2,1,1,"work",1,1,7,7,null,1000,2500,2500,"returned","n=1","2"]
[3,null,0,"work",2,1,7,7,1,3500,300,300,"returned",null,null]
[4,null,0,"a\"b\\N&lt;\\x1b\\xff",1,2,7,8,null,3801,199,199,"unwound",null,null]
[1,null,0,"main",1,1,7,7,null,0,4000,1500,"unfinished",null,null]`)
}

func TestJSONLinesMarkThrowsAndForks(t *testing.T) {
	b := tracetest.New()
	main := b.Process(1, "demo").Thread(1).Enter("main").Enter("fail").Throw("i").Exit().Sleep(1)
	main.Fork(2).Sleep(1).Call("child", 1).Exit().Sleep(1)
	main.Exit()
	expect(t, consume(t, linesOf(t, b), "jq", "-c", "[.name, .pid, .began_earlier, .end, .exception]"), `
["fail",1,false,"thrown","int"]
["child",2,false,"returned",null]
["main",2,true,"returned",null]
["main",1,false,"returned",null]`)
}

func TestJSONLinesTakeAnyBytes(t *testing.T) {
	var all []byte
	for c := range 256 {
		all = append(all, byte(c))
	}
	text := string(all[1:]) + "\u2028"
	b := tracetest.New()
	p := b.Process(1, "demo").Define(tracetest.Function{Symbol: text, File: text})
	p.Thread(1).Enter(text).Message(trace.Params, string(all)).Message(trace.Result, text).Throw(text).Exit()
	objects := objectsOf(t, b)
	for _, key := range []string{"name", "symbol", "file", "arguments", "result", "exception"} {
		if got, _ := objects[0][key].(string); len(objects) != 1 || !strings.Contains(got, `xyz{|}~\x7f\x80`) {
			t.Errorf("%s is %q", key, got)
		}
	}
}

func TestJSONLinesWithoutTimesOrCalls(t *testing.T) {
	for _, call := range objectsOf(t, sample(wire.FlagNoTime)) {
		if call["start_ns"] != nil || call["total_ns"] != nil || call["self_ns"] != nil {
			t.Errorf("a call has times: %v", call)
		}
	}
	b := tracetest.New()
	b.Process(1, "demo").Count("often", 5)
	if _, _, err := convert(t, "jsonl", b); err == nil || !strings.Contains(err.Error(), "recorded with --count") {
		t.Errorf("got %v", err)
	}
}

func TestEachLineJoinsToItsParent(t *testing.T) {
	for seed := range uint64(3) {
		calls, callees := map[any]map[string]any{}, map[any]float64{}
		for _, call := range objectsOf(t, tracetest.Eventful(seed, 4000)) {
			if calls[call["id"]] != nil || calls[call["parent"]] != nil {
				t.Fatalf("its id is taken, or its parent came first: %v", call)
			}
			calls[call["id"]] = call
			callees[call["parent"]] += call["total_ns"].(float64)
		}
		for id, call := range calls {
			depth := 0.0
			if call["parent"] != nil {
				depth = calls[call["parent"]]["depth"].(float64) + 1
			}
			if call["depth"] != depth || call["self_ns"] != max(0, call["total_ns"].(float64)-callees[id]) {
				t.Fatalf("seed %d: %v has the parent %v", seed, call, calls[call["parent"]])
			}
		}
	}
}

func TestTheManualHasEachKeyOfALine(t *testing.T) {
	_, section, _ := strings.Cut(readManual(t, "reference/json.md"), "\n## export")
	for key := range objectsOf(t, sample(0))[0] {
		if !strings.Contains(section, "`"+key+"`") {
			t.Errorf("%s is missing", key)
		}
	}
}

func TestTheQueryInTheManual(t *testing.T) {
	blocks := regexp.MustCompile("(?s)```sql\n(.*?)```.*?sqlite3 < slowest.sql\n(.*?)```").FindStringSubmatch(readManual(t, "guide/analysing.md"))
	b := tracetest.New()
	main := b.Process(1, "server").Thread(1).Enter("main")
	main.Enter("handle").Message(trace.Params, `path="/"`).Call("parse", 26_900).Exit()
	main.Enter("handle").Message(trace.Params, `path="/search"`).Call("parse", 24_100_000).Call("lookup", 50_000_000).Exit()
	main.Enter("reload").Call("parse", 310_000).Exit().Call("parse", 900).Exit()
	lines := linesOf(t, b)
	t.Chdir(t.TempDir())
	if err := os.WriteFile("calls.jsonl", lines, 0o600); err != nil {
		t.Fatal(err)
	}
	expect(t, regexp.MustCompile(" +\n").ReplaceAllString(consume(t, []byte(blocks[1]), "sqlite3"), "\n"), blocks[2])
}
