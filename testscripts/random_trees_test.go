package testscripts

import (
	"bytes"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"cwrap/internal/testenv"
)

var treeSeeds = flag.Int("tree-seeds", 12, "how many random call trees to check")

type escape int

const (
	returns escape = iota
	throws
	jumps
)

// A treeNode is a function that is called once. After its calls it leaves in its own way, unless one of them escapes.
type treeNode struct {
	id       int
	inC      bool
	inlined  bool
	catches  escape
	leaves   escape
	inThread bool
	calls    []*treeNode
}

type treeGenerator struct {
	*rand.Rand
	nodes []*treeNode
}

// grow makes a subtree. `allowed` are the ways out that something above it catches.
func (g *treeGenerator) grow(parent *treeNode, depth int, allowed []escape) *treeNode {
	node := &treeNode{id: len(g.nodes), inC: g.IntN(3) == 0, inThread: depth > 0 && g.IntN(25) == 0}
	g.nodes = append(g.nodes, node)
	if node.inThread {
		allowed = []escape{returns}
	}
	if g.IntN(3) == 0 {
		node.leaves = allowed[g.IntN(len(allowed))]
	}
	if g.IntN(3) == 0 {
		node.catches = []escape{throws, jumps}[g.IntN(2)]
		allowed = append(slices.Clone(allowed), node.catches)
	}
	node.inC = node.inC && node.catches != throws && node.leaves != throws
	node.inlined = parent != nil && parent.inC == node.inC && node.catches != jumps && !node.inThread && g.IntN(2) == 0
	for range max(g.IntN(4), 4-depth) {
		if depth < 7 && len(g.nodes) < 60*(depth+1) {
			node.calls = append(node.calls, g.grow(node, depth+1, allowed))
		}
	}
	return node
}

// play adds to the forest what running the node does, and returns how the node is left.
func (n *treeNode) play(f *forest, s *callStack) escape {
	if n.inThread {
		s = f.stack(fmt.Sprint(n.id), false)
	}
	s.enter(fmt.Sprint("f", n.id))
	way := n.leaves
	for _, call := range n.calls {
		if inner := call.play(f, s); inner != returns && inner != n.catches {
			way = inner
			break
		}
	}
	// An exception runs the exit hooks of C++ functions.
	if way == jumps || way == throws && n.inC {
		s.exit("!")
	} else {
		s.exit("")
	}
	return way
}

const treePrelude = `#include <alloca.h>
#include <pthread.h>
#include <setjmp.h>
#ifdef __cplusplus
extern "C" {
#endif
extern __thread jmp_buf *target;
extern volatile int one;
void in_thread(void (*body)(void));
`

const treeMain = `__thread jmp_buf *target;
volatile int one = 1;
__attribute__((no_instrument_function)) static void *start(void *body) { ((void (*)(void))body)(); return 0; }
__attribute__((no_instrument_function)) void in_thread(void (*body)(void)) {
    pthread_t thread;
    pthread_create(&thread, 0, start, (void *)body);
    pthread_join(thread, 0);
}
__attribute__((no_instrument_function)) int main(void) { f0(); return 0; }
`

func (n *treeNode) signature() string {
	if n.inlined {
		return fmt.Sprintf("static inline __attribute__((always_inline)) void f%d(void)", n.id)
	}
	return fmt.Sprintf("__attribute__((noinline)) void f%d(void)", n.id)
}

func (n *treeNode) source() string {
	var body strings.Builder
	body.WriteString("jmp_buf *const outer = target; ")
	if n.id%5 == 0 {
		body.WriteString("*(volatile char *)alloca(one * 100) = 0; ")
	}
	for _, call := range n.calls {
		statement := fmt.Sprintf("f%d();", call.id)
		if call.inThread {
			statement = fmt.Sprintf("in_thread(f%d);", call.id)
		}
		switch n.catches {
		case throws:
			statement = "try { " + statement + " } catch (int) {}"
		case jumps:
			statement = "{ jmp_buf here; target = &here; if (!setjmp(here)) " + statement + " }"
		}
		body.WriteString(statement + " target = outer; ")
	}
	body.WriteString([]string{"", "if (one) throw 1;", "if (one) longjmp(*outer, 1);"}[n.leaves])
	return n.signature() + " { " + body.String() + " }\n"
}

func (g *treeGenerator) file(inC bool) string {
	var declarations, definitions strings.Builder
	for _, node := range slices.Backward(g.nodes) {
		if !node.inlined {
			declarations.WriteString(node.signature() + ";\n")
		}
		if node.inC == inC {
			definitions.WriteString(node.source())
		}
	}
	if inC {
		return treePrelude + declarations.String() + definitions.String() + treeMain
	}
	return treePrelude + declarations.String() + definitions.String() + "}\n"
}

func runIn(t *testing.T, dir string, command ...string) []byte {
	t.Helper()
	cmd := exec.Command(command[0], command[1:]...)
	var stderr bytes.Buffer
	cmd.Dir, cmd.Stderr = dir, &stderr
	out, err := cmd.Output()
	if err != nil || strings.Replace(stderr.String(), noRseqNotice, "", 1) != "" {
		t.Fatalf("%s: %v\n%s", command, err, &stderr)
	}
	return out
}

func TestRandomTrees(t *testing.T) {
	testenv.Need(t, "gcc", "g++")
	for seed := range *treeSeeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			g := treeGenerator{Rand: rand.New(rand.NewPCG(uint64(seed), 0))}
			want, dir := newForest(), t.TempDir()
			g.grow(nil, 0, []escape{returns}).play(want, want.stack("main", false))
			for name, inC := range map[string]bool{"c.c": true, "cxx.cc": false} {
				if err := os.WriteFile(filepath.Join(dir, name), []byte(g.file(inC)), 0o600); err != nil {
					t.Fatal(err)
				}
			}
			for _, level := range twinLevels {
				runIn(t, dir, "cwrap", compilerFor(seed, "g++"), level, "-pthread", "-x", "c", "c.c", "-x", "c++", "cxx.cc", "-o", "program")
				checkEachMode(t, dir, level, want.String())
			}
		})
	}
}

func checkEachMode(t *testing.T, dir, level, want string) {
	t.Helper()
	for _, mode := range tracingModes {
		output := filepath.Join(dir, mode.name+".out")
		runIn(t, dir, mode.command(output, "./program")...)
		if mode.read == nil {
			continue
		}
		got, err := mode.read(output)
		if err != nil {
			t.Fatalf("%s %s: %v", level, mode.name, err)
		}
		if got.String() != want {
			t.Fatalf("%s %s: the calls are\n%s\nand not\n%s", level, mode.name, got, want)
		}
	}
}
