package driver

import (
	"os"
	"path/filepath"
	"sync"
	"time"

	"cwrap/internal/base/cache"
	"cwrap/internal/driver/sourcetext"
	"cwrap/internal/format/ltounit"
)

// job is cwrap's work on one source file. cc1 may run more than once for it, and writes into a scratch folder.
type job struct {
	*stage
	cc1        *cc1Command
	scratch    string
	dumpFolder string // see dumpPath
	input      input
	text       *sourcetext.Text
	mainFile   string // the name of the source, also after preprocessing

	precompiledFrom string // the header whose precompiled form the source starts with

	runs        int
	started     time.Time        // by the clock of the file system
	reportSizes map[string]int64 // see noteReportSizes

	systemDirs func() (forGCC, all []string) // findSystemDirs, done once
	unitKey    func() ltounit.Key            // makeUnitKey, done once
}

func newJob(s *stage, cc1 *cc1Command) (*job, error) {
	s.settings.defaults = cc1.logDefaults()
	s.settings.systemDirs = s.givenSystemDirs(cc1)
	j := &job{stage: s, cc1: cc1}
	j.systemDirs, j.unitKey = sync.OnceValues(j.findSystemDirs), sync.OnceValue(j.makeUnitKey)
	var err error
	if j.scratch, err = makeScratch(s.cache); err != nil {
		return nil, err
	}
	if s.resident != nil {
		s.resident.job.Store(j)
	} else {
		cleanUpOnSignal(j.cleanUp)
	}
	info, err := os.Stat(j.scratch)
	if err == nil {
		j.started = info.ModTime()
	}
	return j, err
}

func makeScratch(store *cache.Cache) (dir string, err error) {
	// gcc goes on to these when TMPDIR is of no use.
	for _, parent := range []string{os.TempDir(), "/tmp", "/var/tmp", store.Dir} {
		if dir, err = os.MkdirTemp(parent, "cwrap"); err == nil {
			break
		}
	}
	return dir, err
}

func (j *job) cleanUp() {
	_ = os.RemoveAll(j.scratch)
}

// finish cleans up, and passes on how the job ended. A resident cleans up later, while the assembler runs.
func (j *job) finish(err error) error {
	if j.resident == nil {
		j.cleanUp()
	}
	return err
}

func (j *job) path(name string) string {
	return filepath.Join(j.scratch, name)
}

// run runs cc1 or lto1.
func (j *job) run(command []string, stdout, stderr *os.File) error {
	stdin, done, err := j.input.offer()
	if err != nil {
		return err
	}
	defer done()
	return runChild(command, stdin, stdout, stderr)
}

// openOutput opens a file that cc1 would have written itself.
func openOutput(path string, mode int) (*os.File, error) {
	if path == "-" || path == "" {
		return os.Stdout, nil
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|mode, 0o666)
	if err != nil {
		return nil, pathError("cannot write "+path, err)
	}
	return file, nil
}

func closeOutput(file *os.File) error {
	if file == os.Stdout {
		return nil
	}
	return file.Close()
}
