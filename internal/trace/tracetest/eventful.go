package tracetest

import (
	"fmt"
	"math/rand/v2"
	"time"

	"cwrap/internal/format/wire"
	"cwrap/internal/trace"
)

// Eventful makes a trace with all that a reader can meet: threads, fibers that move between them, forks, lost events,
// exceptions, messages, deep stacks, hundreds of functions, and calls that never end.
func Eventful(seed uint64, steps int) *Builder {
	return eventful(seed, steps, func(*Thread) {})
}

// EventfulWithWaits is Eventful with threads that wait. For odd seeds some waits are lost, and for every third the last are missing.
func EventfulWithWaits(seed uint64, steps int) *Builder {
	random := rand.New(rand.NewPCG(seed, 1))
	b := eventful(seed, steps, func(t *Thread) {
		switch b, choice := t.process.builder, random.IntN(steps); {
		case choice%8 == 0:
			t.Wait(trace.Blocked, time.Duration(1+random.IntN(5000))).Sleep(1)
		case choice < 12:
			b.NoteWaits()
		case choice == 12 && seed%2 == 1:
			b.NoteWaits()
			b.LoseWaits(100)
		}
	})
	if seed%3 != 0 {
		b.NoteWaits()
	}
	return b
}

func eventful(seed uint64, steps int, beforeStep func(*Thread)) *Builder {
	const functions = 300
	random := rand.New(rand.NewPCG(seed, 0))
	b := New()
	b.ChunkSize = wire.BlockSize
	p := b.Process(1, "eventful")
	for i := range functions {
		p.Define(Function{Symbol: fmt.Sprint("f", i)})
	}
	threads, fibers := []*Thread{p.Thread(1), p.Thread(2), p.Thread(3)}, []*Stack{p.Fiber(1), p.Fiber(2)}
	name := func() string { return fmt.Sprint("f", random.IntN(1+random.IntN(functions))>>random.IntN(6)) }
	t := threads[0]
	for step := range steps {
		if random.IntN(12) == 0 {
			t = threads[random.IntN(len(threads))]
		}
		t.Sleep(time.Duration(random.IntN(1 << random.IntN(12))))
		beforeStep(t)
		isOpen := len(t.stack.open) > 0
		switch choice := random.IntN(1000); {
		case choice < 15 && t.process == p:
			i, left := random.IntN(len(fibers)), t.stack
			t.Switch(fibers[i])
			fibers[i] = left
		case choice == 15 && len(threads) < 8:
			threads = append(threads, t.Fork(10+step))
		case choice == 16 && step > steps/2: // after it, calls have no numbers
			t.Lose(func() { t.Call(name(), 50).Enter(name()) })
		case choice == 17:
			t.Name(fmt.Sprint("thread-", step))
		case choice == 18 && seed%4 == 0:
			for range 200 {
				t.Enter(name())
			}
		case choice < 30:
			t.Message(trace.Note, name())
		case choice < 40:
			t.EnterLong(name(), 0, uint64(step), 0x1000)
		case choice < 50 && isOpen:
			t.Throw("i").Exit()
		case choice < 55 && isOpen:
			t.Unwind()
		case choice < 550 && isOpen:
			t.Exit()
		default:
			t.Enter(name())
		}
	}
	return b
}
