package view

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"html"
	"io"
	"strings"
)

//go:embed page/*.js page/style.css page/body.html
var assets embed.FS

// pageData is TraceData in page/model.js, which describes the fields.
type pageData struct {
	sums
	picture
	Command  string   `json:"command"`
	Timed    bool     `json:"timed"`
	Served   bool     `json:"served"`
	Duration int64    `json:"duration"`
	Notes    []string `json:"notes"`
}

// picture is Picture in page/model.js.
type picture struct {
	From       int64        `json:"from"`
	To         int64        `json:"to"`
	Timeline   *columns     `json:"timeline"`
	States     [][]stateBar `json:"states"`
	WhyNoWaits string       `json:"whyNoWaits"`
	Outline    bool         `json:"outline"`
	Caption    string       `json:"caption"`
	Unsearched string       `json:"unsearched"`
}

type functionRow struct {
	Name      string     `json:"name"`
	Signature string     `json:"signature"`
	File      string     `json:"file"`
	Calls     uint64     `json:"calls"`
	Total     int64      `json:"total"`
	Self      int64      `json:"self"`
	Min       int64      `json:"min"`
	Max       int64      `json:"max"`
	Partial   bool       `json:"partial"`
	Slowest   *callPlace `json:"slowest,omitempty"`
}

// columns holds spans field by field, which compresses well.
type columns struct {
	Function []int64        `json:"function"`
	Depth    []int64        `json:"depth"`
	Start    []int64        `json:"start"`
	Length   []int64        `json:"length"`
	Self     []int64        `json:"self"`
	Calls    []int64        `json:"calls"`
	Repeats  []int64        `json:"repeats"`
	Number   []int64        `json:"number"`
	Flags    []int64        `json:"flags"`
	Text     map[int]string `json:"text"`
	Result   map[int]string `json:"result"`
	Stack    map[int]uint32 `json:"stack"`
	Place    map[int]string `json:"place"`
}

// placeFormat holds a call's site and return address, which are too large for numbers in JavaScript.
const placeFormat = "%x-%x"

// toColumns lays spans out for the page. rows gives each function's index among the page's functions.
func toColumns(spans []span, rows map[int32]int) *columns {
	column := func(field func(*span) int64) []int64 {
		values := make([]int64, len(spans))
		for i := range spans {
			values[i] = field(&spans[i])
		}
		return values
	}
	c := &columns{
		Function: column(func(s *span) int64 { return int64(rows[s.function]) }),
		Depth:    column(func(s *span) int64 { return int64(s.depth) }),
		Start:    column(func(s *span) int64 { return s.start }),
		Length:   column(func(s *span) int64 { return s.length }),
		Self:     column(func(s *span) int64 { return s.self }),
		Calls:    column(func(s *span) int64 { return int64(s.calls) }),
		Repeats:  column(func(s *span) int64 { return int64(s.repeats) }),
		Number:   column(func(s *span) int64 { return int64(s.number) }),
		Flags:    column(func(s *span) int64 { return int64(s.flags) }),
		Text:     map[int]string{},
		Result:   map[int]string{},
		Stack:    map[int]uint32{},
		Place:    map[int]string{},
	}
	for i, s := range spans {
		if i > 0 {
			c.Start[i] -= spans[i-1].start
		}
		if s.text != "" {
			c.Text[i] = s.text
		}
		if s.result != "" {
			c.Result[i] = s.result
		}
		if s.flags&flagTrack != 0 {
			c.Stack[i] = s.stack
		}
		if s.raw != nil && s.raw.place != nil {
			c.Place[i] = fmt.Sprintf(placeFormat, s.raw.place.Site, s.raw.place.ReturnAddress)
		}
	}
	return c
}

// The policy lets the page run its own script and style, and load nothing but the answers of its server, if it has one.
const pageFormat = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src '%s'; style-src '%s'; connect-src '%s'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>%s · cwrap</title>
<style>%s</style>
%s<script id="data" type="application/octet-stream">%s</script>
<script>%s</script>
</html>
`

func writePage(w io.Writer, data *pageData) error {
	var packed bytes.Buffer
	zipper := gzip.NewWriter(&packed)
	if err := json.NewEncoder(zipper).Encode(data); err != nil {
		return err
	}
	if err := zipper.Close(); err != nil {
		return err
	}
	style := asset("style.css")
	script := `"use strict";` + "\n" +
		asset("text.js", "model.js", "states.js", "paint.js", "chart.js", "list.js", "tree.js", "table.js", "bottomup.js", "details.js",
			"range.js", "server.js", "finder.js", "address.js", "viewer.js")
	connections := "none"
	if data.Served {
		connections = "self"
	}
	_, err := fmt.Fprintf(w, pageFormat, policyHash(script), policyHash(style), connections, html.EscapeString(data.Command),
		style, asset("body.html"), base64.StdEncoding.EncodeToString(packed.Bytes()), script)
	return err
}

// asset joins embedded files.
func asset(names ...string) string {
	var joined strings.Builder
	for _, name := range names {
		content, err := assets.ReadFile("page/" + name)
		if err != nil {
			panic(err) // the names are constants
		}
		joined.Write(content)
	}
	return joined.String()
}

func policyHash(text string) string {
	sum := sha256.Sum256([]byte(text))
	return "sha256-" + base64.StdEncoding.EncodeToString(sum[:])
}
