package view

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"runtime/debug"
	"strings"
	"time"
)

// memoryGoal makes the garbage collector work harder before the server grows large.
const memoryGoal = 350 << 20

// Server shows one trace to browsers on this machine that know its URL.
type Server struct {
	URL string

	token    string
	listener net.Listener
	http     http.Server
	answers  *answers
	stop     context.CancelFunc
}

// Listen opens a trace and a port on the loopback interface, any free one for 0.
func Listen(path string, port uint16, notices io.Writer) (*Server, error) {
	debug.SetMemoryLimit(min(memoryGoal, debug.SetMemoryLimit(-1)))
	recording, err := openRecording(path, notices)
	if err != nil {
		return nil, err
	}
	return listen(recording, port)
}

func listen(recording *recording, port uint16) (*Server, error) {
	answers, err := newAnswers(recording)
	if err != nil {
		return nil, err
	}
	listener, err := net.ListenTCP("tcp4", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: int(port)})
	if err != nil {
		return nil, err
	}
	s := &Server{token: rand.Text(), listener: listener, answers: answers}
	s.URL = fmt.Sprintf("http://%s/%s/", listener.Addr(), s.token)
	s.http.Handler, s.http.ReadHeaderTimeout = http.HandlerFunc(s.handle), time.Minute
	answers.lifetime, s.stop = context.WithCancel(context.Background())
	return s, nil
}

// Serve answers requests until Close.
func (s *Server) Serve() error {
	if err := s.http.Serve(s.listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

// Close stops the server.
func (s *Server) Close() error {
	s.stop()
	err := s.http.Close()
	_ = s.listener.Close() // Serve has done that, if it ran
	return err
}

func (s *Server) handle(w http.ResponseWriter, request *http.Request) {
	for name, value := range map[string]string{
		"Cache-Control": "no-store", "Referrer-Policy": "no-referrer", "X-Content-Type-Options": "nosniff",
		"X-Frame-Options": "DENY", "Cross-Origin-Resource-Policy": "same-origin",
	} {
		w.Header().Set(name, value)
	}
	token, question, hasSlash := strings.Cut(strings.TrimPrefix(request.URL.Path, "/"), "/")
	// Another name would be that of a web site that resolves to this machine. The port may differ, behind ssh -L.
	host := (&url.URL{Host: request.Host}).Hostname()
	switch {
	case host != "127.0.0.1" && host != "localhost":
		http.Error(w, "this server answers only to 127.0.0.1 and localhost", http.StatusForbidden)
	case subtle.ConstantTimeCompare([]byte(token), []byte(s.token)) != 1 || !hasSlash:
		http.Error(w, "open the whole address that cwrap view --serve printed", http.StatusForbidden)
	case request.Method != http.MethodGet:
		http.Error(w, "this server answers only GET", http.StatusMethodNotAllowed)
	default:
		s.answers.answer(w, request, question)
	}
}
