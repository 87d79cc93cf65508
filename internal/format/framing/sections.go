package framing

import (
	"encoding/binary"
	"sync"

	"github.com/klauspost/compress/huff0"
	"github.com/klauspost/compress/zstd"

	"cwrap/internal/base/cursor"
)

// Section is a part of a frame's content.
type Section struct {
	Data []byte
	// IsNoise marks bytes that follow no pattern, though some are commoner than others. Looking for repeats would waste time.
	IsNoise bool
}

// A section is stored as pieces, each in one of these ways. The last piece is followed by endOfSection.
const (
	endOfSection = iota
	verbatim
	byZstd
	byHuffman
)

const (
	huffmanPiece = 128 << 10
	maxSections  = 8
)

// Compressor makes the content of frames. It is not safe for concurrent use.
type Compressor struct {
	zstd    *zstd.Encoder
	huffman huff0.Scratch
	piece   []byte
}

// Append adds sections to a frame's content.
func (c *Compressor) Append(content []byte, sections ...Section) []byte {
	for _, section := range sections {
		for data := section.Data; len(data) > 0; {
			size := len(data)
			if section.IsNoise {
				size = min(size, huffmanPiece)
			}
			method, stored := c.compress(data[:size], section.IsNoise)
			content = binary.AppendUvarint(binary.AppendUvarint(append(content, method), uint64(size)), uint64(len(stored)))
			content, data = append(content, stored...), data[size:]
		}
		content = append(content, endOfSection)
	}
	return content
}

func (c *Compressor) compress(data []byte, isNoise bool) (method byte, stored []byte) {
	const shortest = 64
	if len(data) < shortest {
		return verbatim, data
	}
	if isNoise {
		c.huffman.Reuse = huff0.ReusePolicyNone
		if stored, _, err := huff0.Compress4X(data, &c.huffman); err == nil { // it refuses bytes that are all alike, or all as common
			return byHuffman, stored
		}
	}
	if c.zstd == nil {
		c.zstd, _ = zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1), zstd.WithEncoderCRC(false)) // these options are valid
	}
	c.piece = c.zstd.EncodeAll(data, c.piece[:0])
	return byZstd, c.piece
}

// decoder never makes more than the room that it is given.
var decoder = sync.OnceValues(func() (*zstd.Decoder, error) {
	return zstd.NewReader(nil, zstd.WithDecoderMaxMemory(MaxContent), zstd.WithDecodeAllCapLimit(true), zstd.WithDecoderConcurrency(0))
})

// Expander reads frames into memory that it uses again for the next.
type Expander struct {
	content, expanded []byte
	huffman           *huff0.Scratch
}

type piece struct {
	method byte
	size   int
	stored []byte
}

// Read checks a frame and returns its sections.
func (e *Expander) Read(f File, h Head) (sections [][]byte, err error) {
	if e.content, err = f.Content(h, e.content); err != nil {
		return nil, err
	}
	pieces, size, ok := parsePieces(e.content[HeadSize:])
	if !ok {
		return nil, ErrMalformed
	}
	const slack = 64 // which lets the decoders copy in large steps
	if cap(e.expanded) < size+slack {
		e.expanded = make([]byte, 0, size+min(size/4, 1<<20)+slack)
	}
	start, end := 0, 0
	for _, p := range pieces {
		if p.method == endOfSection {
			sections, start = append(sections, e.expanded[start:end:end]), end
		} else if !e.expand(p, e.expanded[end:end:end+p.size+slack]) {
			return nil, ErrMalformed
		}
		end += p.size
	}
	return sections, nil
}

func parsePieces(content []byte) (pieces []piece, size int, ok bool) {
	const mostPieces = 2 * MaxContent / huffmanPiece
	sections := 0
	for f := cursor.New(content); f.More(); {
		p := piece{method: byte(f.Uint(1))}
		if p.method == endOfSection {
			sections++
		} else {
			p.size = int(min(f.Uvarint(), MaxContent+1))
			p.stored = f.Bytes(f.Uvarint())
		}
		pieces, size = append(pieces, p), size+p.size
		if f.Failed() || size > MaxContent || sections > maxSections || len(pieces) > mostPieces {
			return nil, 0, false
		}
	}
	return pieces, size, true
}

// expand fills the start of room, which is empty.
func (e *Expander) expand(p piece, room []byte) bool {
	var data []byte
	var err error
	switch p.method {
	case verbatim:
		data = p.stored
	case byZstd:
		var d *zstd.Decoder
		if d, err = decoder(); err == nil {
			data, err = d.DecodeAll(p.stored, room)
		}
	case byHuffman:
		table, rest, tableErr := huff0.ReadTable(p.stored, e.huffman)
		if tableErr != nil || p.size > huffmanPiece {
			return false
		}
		e.huffman = table
		data, err = table.Decoder().Decompress4X(room[:0:p.size], rest)
	default:
		return false
	}
	if err != nil || len(data) != p.size {
		return false
	}
	if p.size > 0 && &data[0] != &room[:1][0] {
		copy(room[:p.size], data)
	}
	return true
}
