package testscripts

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"cwrap/internal/testenv"
	"cwrap/internal/trace"
)

// busyProgram makes calls in three threads and a child process, until its input ends.
const busyProgram = `#include <poll.h>
#include <pthread.h>
#include <sys/wait.h>
#include <unistd.h>
__attribute__((noipa)) static long fib(int n) { return n < 2 ? n : fib(n - 1) + fib(n - 2); }
static void *work(void *unused) {
    for (int round = 0; !poll(&(struct pollfd){.events = POLLIN}, 1, 2) && round < 2000; round++) fib(14 + round % 7);
    return unused;
}
int main(void) {
    pthread_t threads[2];
    int count = fork() ? 2 : 0;
    for (int i = 0; i < count; i++) pthread_create(&threads[i], 0, work, 0);
    work(0);
    for (int i = 0; i < count; i++) pthread_join(threads[i], 0);
    wait(0);
}
`

// closingBuffer closes a file at its first write.
type closingBuffer struct {
	bytes.Buffer
	file io.Closer
}

func (b *closingBuffer) Write(data []byte) (int, error) {
	_ = b.file.Close()
	return b.Buffer.Write(data)
}

// The writers move their chunks about while the packer reads them.
func TestPackingBesideTheProgramLosesNothing(t *testing.T) {
	t.Parallel()
	testenv.Need(t, "gcc")
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	dir := t.TempDir()
	path := filepath.Join(dir, "busy.trace")
	check(os.WriteFile(filepath.Join(dir, "busy.c"), []byte(busyProgram), 0o600))
	testenv.Run(t, dir, "cwrap", "gcc", "-O1", "-pthread", "busy.c", "-o", "busy")
	file, err := os.Create(path)
	check(err)
	recording, err := trace.NewRecording(file, trace.RecordingOptions{})
	check(err)
	defer func() { check(recording.Close()) }()

	program := exec.Command(filepath.Join(dir, "busy"))
	program.Env = []string{"CWRAP_RECORD=" + path, "CWRAP_RECORD_OPEN=" + path}
	input, err := program.StdinPipe()
	check(err)
	packed := &closingBuffer{file: input}
	packer := recording.NewLivePacker(packed)
	defer packer.Close()
	done, outcome := make(chan struct{}), make(chan error)
	go func() { outcome <- packer.Run(done) }()
	check(program.Run())
	close(done)
	check(<-outcome)
	if packed.Len() == 0 {
		t.Fatal("nothing was packed while the program ran")
	}
	recording.Finish()
	check(packer.Finish(func(*trace.Reader) {}))

	recorded, err := recording.Index()
	check(err)
	unpacked, err := trace.NewReader(bytes.NewReader(packed.Bytes()), int64(packed.Len()))
	check(err)
	if got, want := digestThreads(t, unpacked), digestThreads(t, recorded); len(want) != 4 || !maps.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

// digestThreads hashes each thread's events, and checks that the calls of fib are numbered without a gap.
func digestThreads(t *testing.T, r *trace.Reader) map[int]string {
	hashes, numbers := make([]uint64, 8), map[*trace.Process]uint64{}
	for {
		events, err := r.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			t.Fatal(err)
		}
		for _, e := range events {
			hashes[e.Thread] = hashes[e.Thread]*1099511628211 + uint64(e.Time) + uint64(e.Func)<<40 + uint64(e.Depth)<<48 + uint64(e.Kind)<<56
			if e.Kind != trace.Enter || r.Functions[e.Func].Name != "fib" {
				continue
			}
			process := r.Threads[e.Thread].Process
			if numbers[process]++; e.Number != numbers[process] {
				t.Fatalf("call %d has the number %d", numbers[process], e.Number)
			}
		}
	}
	digests := map[int]string{}
	for i, thread := range r.Threads {
		digests[thread.TID] = fmt.Sprint(hashes[i], r.Damage)
	}
	return digests
}
