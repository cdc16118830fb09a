package storage

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
)

// A copy is a list of chunks, each of which begins with the format's version as a varint. Then come keys
// and values in turn, each after its length as a varint. A chunk without any ends the copy.
const chunkBytes = 1 << 20

// Exporter cuts a span of keys into chunks.
type Exporter struct {
	From Scanner
	// Rest is what has not been exported.
	Rest  Span
	ended bool
}

// Next returns the next chunk, or nil after the last.
func (e *Exporter) Next() ([]byte, error) {
	if e.ended {
		return nil, nil
	}
	chunk := binary.AppendUvarint(nil, FormatVersion)
	var last []byte
	err := Each(e.From, e.Rest, Ascending, func(key, value []byte) (bool, error) {
		for _, part := range [][]byte{key, value} {
			chunk = append(binary.AppendUvarint(chunk, uint64(len(part))), part...)
		}
		last = append(last[:0], key...)
		return len(chunk) < chunkBytes, nil
	})
	e.Rest.Start, e.ended = Successor(last), last == nil
	return chunk, err
}

// ErrBadChunk reports bytes that no [Exporter] of this format or an older one made.
var ErrBadChunk = errors.New("the copy is damaged, or is from a newer release: use the same release as the server")

// Import stores a chunk durably, and reports whether it was the last.
func Import(ctx context.Context, into Engine, chunk []byte) (last bool, err error) {
	writes, err := decodeChunk(chunk)
	if err != nil {
		return false, err
	}
	return writes == nil, into.Commit(ctx, Batch{Writes: writes})
}

func decodeChunk(chunk []byte) (writes []Write, err error) {
	// The keys and values of each format are valid in all later ones.
	format, size := binary.Uvarint(chunk)
	known := 1 <= format && format <= FormatVersion
	chunk = chunk[max(size, 0):]
	for known && len(chunk) > 0 {
		var parts [2][]byte
		for i := range parts {
			length, size := binary.Uvarint(chunk)
			if size <= 0 || length > uint64(len(chunk)-size) {
				return nil, ErrBadChunk
			}
			parts[i], chunk = chunk[size:][:length], chunk[size:][length:]
		}
		known = writes == nil || bytes.Compare(writes[len(writes)-1].Key, parts[0]) < 0
		writes = append(writes, Write{parts[0], parts[1]})
	}
	if !known {
		return nil, ErrBadChunk
	}
	return writes, nil
}
