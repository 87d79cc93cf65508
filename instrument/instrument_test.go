package instrument_test

import (
	"bytes"
	"errors"
	"io"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"

	"cwrap/instrument"
)

// FuzzRewrite starts from the inputs of the golden tests. Whatever it is given, Rewrite must either refuse without
// writing, or write something that it then leaves alone.
func FuzzRewrite(f *testing.F) {
	paths, _ := filepath.Glob("../testscripts/rewrite/*.txtar")
	if len(paths) == 0 {
		f.Fatal("no golden tests to start from")
	}
	for _, path := range paths {
		archive, err := txtar.ParseFile(path)
		if err != nil {
			f.Fatal(err)
		}
		for _, file := range archive.Files {
			if strings.HasSuffix(file.Name, ".s") && file.Name != "want.s" {
				f.Add(file.Data, false, false)
				f.Add(file.Data, true, true)
			}
		}
	}
	f.Fuzz(func(t *testing.T, src []byte, skipInlined, keepHooks bool) {
		options := instrument.Options{SkipInlined: skipInlined, KeepHookCalls: keepHooks, Explain: func(instrument.Decision) {}}
		var once, twice bytes.Buffer
		if _, err := instrument.Rewrite(&once, src, options); err != nil {
			if once.Len() > 0 {
				t.Fatalf("wrote %d bytes before: %v", once.Len(), err)
			}
			return
		}
		if _, err := instrument.Rewrite(&twice, once.Bytes(), options); err != nil || !bytes.Equal(once.Bytes(), twice.Bytes()) {
			t.Fatalf("a second rewrite is not a copy (%v) of:\n%s", err, &once)
		}
	})
}

func TestDefaults(t *testing.T) {
	var out strings.Builder
	_, err := instrument.Rewrite(&out, nil, instrument.Options{Defaults: map[string]string{"FILE": "a\"\n.b"}})
	if want := "cwrap_default_FILE:\n\t.string\t\"a\\042\\012.b\"\n"; err != nil || !strings.Contains(out.String(), want) {
		t.Errorf("got %v and\n%s", err, &out)
	}
	if _, err := instrument.Rewrite(io.Discard, nil, instrument.Options{Defaults: map[string]string{"A;B": ""}}); err == nil {
		t.Error("a name that is not a symbol was accepted")
	}
}

func TestOwnHooksNeedAnOption(t *testing.T) {
	src := []byte(function("__cyg_profile_func_enter", ""))
	if _, err := instrument.Rewrite(io.Discard, src, instrument.Options{}); !errors.Is(err, instrument.ErrDefinesHooks) {
		t.Errorf("got %v", err)
	}
}

func TestWriteErrorIsReturned(t *testing.T) {
	reader, writer := io.Pipe()
	_ = reader.Close()
	if _, err := instrument.Rewrite(writer, []byte(function("f", "")), instrument.Options{}); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v", err)
	}
}
