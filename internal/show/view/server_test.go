package view

import (
	"bytes"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"cwrap/internal/trace"
	"cwrap/internal/trace/tracetest"
)

func packed(t *testing.T, b *tracetest.Builder) []byte {
	t.Helper()
	data, err := trace.PackInSegmentsOf(300, b.Bytes())
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func recordingOf(t *testing.T, data []byte) *recording {
	t.Helper()
	c, err := newRecording(bytes.NewReader(data), int64(len(data)), "cwrap.trace", io.Discard)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func serving(t *testing.T, b *tracetest.Builder) *Server {
	t.Helper()
	s, err := listen(recordingOf(t, packed(t, b)), 0)
	if err != nil {
		t.Fatal(err)
	}
	go func() { _ = s.Serve() }()
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func TestServerAnswersOnlyItsOwnPage(t *testing.T) {
	s := serving(t, shop(0))
	root := strings.TrimSuffix(s.URL, s.token+"/")
	if !strings.HasPrefix(root, "http://127.0.0.1:") || serving(t, shop(0)).token == s.token {
		t.Errorf("%s is not on the loopback interface with a token of its own", s.URL)
	}
	for _, c := range []struct {
		url, host string
		want      int
	}{
		{s.URL, "", 200},
		{s.URL + "picture?from=0&to=5", "localhost:9", 200},
		{s.URL, "site.example", 403},
		{s.URL, "localhost.site.example", 403},
		{root, "", 403},
		{root + "picture?from=0&to=5", "", 403},
		{root + s.token[1:] + "/", "", 403},
		{s.URL + "../server_test.go", "", 404},
		{s.URL + "picture?from=5&to=0", "", 400},
		{s.URL + "sums?from=x&to=1", "", 400},
		{s.URL + "search?text=a&part=1000&event=0", "", 400},
		{s.URL + "source?function=1000&stack=0", "", 400},
		{s.URL + "source?function=0&stack=0&place=server.go", "", 400},
	} {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, c.url, nil)
		if err != nil {
			t.Fatal(err)
		}
		request.Host = c.host
		response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
		if err != nil {
			t.Fatal(err)
		}
		body, _ := io.ReadAll(response.Body)
		_ = response.Body.Close()
		if response.StatusCode != c.want {
			t.Errorf("%s for host %q: got %s, want %d\n%.200s", c.url, c.host, response.Status, c.want, body)
		}
	}
}

func TestOnlySourcesAreRead(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, err := range []error{
		os.WriteFile("a.c", []byte("text"), 0o600), os.WriteFile("private", []byte("text"), 0o600), os.WriteFile("private.txt", []byte("text"), 0o600),
		os.WriteFile("huge.c", nil, 0o600), os.Truncate("huge.c", mostSourceBytes+1),
		os.Symlink("private", "link.c"), os.Symlink("a.c", "good.h"), syscall.Mkfifo("pipe.c", 0o600), os.Mkdir("folder.c", 0o700),
	} {
		if err != nil {
			t.Fatal(err)
		}
	}
	names, _ := filepath.Glob("*")
	for _, name := range names {
		text, _, err := readSource(name)
		if isSource := name == "a.c" || name == "good.h"; isSource != (err == nil) || isSource != (text != "") {
			t.Errorf("%s: got %q, %v", name, text, err)
		}
	}
}
