package main

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"slices"
	"strings"
	"time"
)

const hasResult = `"result":{`

// browse asks view --serve for what a browser would, while zooming in on a moment. It times the server, and not the drawing.
func (l *lab) browse(trace string, moment float64) []row {
	var first, zoom, peak series
	for range l.rounds {
		if l.err != nil {
			return nil
		}
		began := time.Now()
		server, url := l.serve(trace)
		if l.err != nil {
			return nil
		}
		l.fetch(url, "</html>")
		first = append(first, time.Since(began).Seconds())
		go keepBusy(url + "sums")
		var zooms []float64
		for reach := moment * 1e9; reach > 1e3; reach /= 2 {
			zooms = append(zooms, l.fetch(fmt.Sprintf("%spicture?from=%.0f&to=%.0f", url, moment*1e9-reach, moment*1e9+reach), hasResult))
		}
		zoom = append(zoom, slices.Max(zooms))
		peak = append(peak, l.peakOf(server.Process.Pid))
		l.check(server.Process.Kill())
		_ = server.Wait() // it was killed
	}
	return []row{
		{"`view --serve`: first picture, ms", first.times(1e3)},
		{"the slowest zoom, ms", zoom.times(1e3)},
		{"its peak memory, MB", peak.times(1e-6)},
	}
}

// keepBusy makes a request that lasts until the server is killed, as the page does for the sums of the whole trace.
func keepBusy(url string) {
	if response, err := http.Get(url); err == nil {
		_, _ = io.Copy(io.Discard, response.Body)
		_ = response.Body.Close()
	}
}

func (l *lab) serve(trace string) (server *exec.Cmd, url string) {
	server = exec.Command("cwrap", "view", "--serve", l.path(trace))
	output, err := server.StdoutPipe()
	if err == nil {
		err = server.Start()
	}
	if err == nil {
		url, err = bufio.NewReader(output).ReadString('\n')
	}
	l.check(err)
	return server, strings.TrimSpace(url)
}

// fetch returns the seconds until all of an answer has come, which must hold some text.
func (l *lab) fetch(url, wanted string) float64 {
	began := time.Now()
	response, err := http.Get(url)
	if l.check(err); err != nil {
		return 0
	}
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	if l.check(err); !bytes.Contains(body, []byte(wanted)) {
		l.check(fmt.Errorf("%s: %s: %.200s", url, response.Status, body))
	}
	return time.Since(began).Seconds()
}

func (l *lab) peakOf(pid int) (bytes float64) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	l.check(err)
	_, err = fmt.Sscanf(lineWith(string(status), "VmHWM:"), "VmHWM: %f kB", &bytes)
	l.check(err)
	return bytes * 1024
}
