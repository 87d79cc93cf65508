package framing

import (
	"bufio"
	"fmt"
	"io"
)

// Writer writes a packed file. It keeps its first error, and writes nothing after that.
type Writer struct {
	Compressor
	out       *bufio.Writer
	offset    int64
	directory []byte
	content   []byte
	err       error
}

// NewWriter starts a file.
func NewWriter(out io.Writer) *Writer {
	w := &Writer{out: bufio.NewWriterSize(out, 256<<10)}
	w.write(fileStart())
	return w
}

func (w *Writer) write(data []byte) {
	if w.err == nil {
		_, w.err = w.out.Write(data)
	}
	w.offset += int64(len(data))
}

// Add writes a frame.
func (w *Writer) Add(kind Kind, number uint32, key uint64, sections ...Section) {
	size := 0
	for _, section := range sections {
		size += len(section.Data)
	}
	const largest = MaxContent - MaxContent/64 // compression can make it a little larger
	if size > largest && w.err == nil {
		w.err = fmt.Errorf("a part of %d MiB is too large to pack; the limit is %d MiB", size>>20, largest>>20)
	}
	if w.err != nil {
		return
	}
	w.content = w.Append(w.content[:0], sections...)
	w.directory = Head{Kind: kind, Number: number, Key: key, size: uint32(len(w.content)), checksum: checksum(w.content)}.append(w.directory)
	w.write(w.directory[len(w.directory)-HeadSize:])
	w.write(w.content)
}

// Err returns the first error so far.
func (w *Writer) Err() error { return w.err }

// Finish writes the directory and all that is buffered.
func (w *Writer) Finish() error {
	at := w.offset
	w.Add(Directory, 0, 0, Section{Data: w.directory})
	w.Add(Footer, 0, uint64(at))
	if w.err != nil {
		return w.err
	}
	return w.out.Flush()
}
