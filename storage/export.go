package storage

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
)

// An export is a sequence of chunks of about chunkBytes each. A chunk begins with the format's version as a varint.
// Keys and values follow alternately, each preceded by its length as a varint. A chunk with no keys ends the export.
const chunkBytes = 1 << 20

// Exporter encodes the contents of a span as a sequence of chunks, for a backup or a copy. [Import] reads them.
type Exporter struct {
	From Scanner
	// Rest is the part of the span that has not been exported yet.
	Rest Span
	done bool
}

// Next returns the next chunk, or nil after the last.
func (e *Exporter) Next() ([]byte, error) {
	if e.done {
		return nil, nil
	}
	chunk := binary.AppendUvarint(nil, FormatVersion)
	var last []byte
	err := Each(e.From, e.Rest, Ascending, func(key, value []byte) (bool, error) {
		for _, part := range [][]byte{key, value} {
			chunk = binary.AppendUvarint(chunk, uint64(len(part)))
			chunk = append(chunk, part...)
		}
		last = append(last[:0], key...)
		return len(chunk) < chunkBytes, nil
	})
	e.Rest.Start = Successor(last)
	e.done = last == nil
	return chunk, err
}

// ErrBadChunk reports a chunk that is malformed, or that is from a newer format.
var ErrBadChunk = errors.New("the copy is damaged, or is from a newer release: use the same release as the server")

// Import stores a chunk durably, and reports whether it was the last.
func Import(ctx context.Context, into Engine, chunk []byte) (last bool, err error) {
	writes, err := decodeChunk(chunk)
	if err != nil {
		return false, err
	}
	return writes == nil, into.Commit(ctx, Batch{Writes: writes})
}

// decodeChunk returns the entries of a chunk. They point into it.
func decodeChunk(chunk []byte) (writes []Write, err error) {
	// Older formats are accepted, since their keys and values are valid in all later ones.
	format, size := binary.Uvarint(chunk)
	if format < 1 || format > FormatVersion {
		return nil, ErrBadChunk
	}

	for rest := chunk[size:]; len(rest) > 0; {
		key, afterKey, keyOK := cutField(rest)
		value, afterValue, valueOK := cutField(afterKey)
		ascending := writes == nil || bytes.Compare(writes[len(writes)-1].Key, key) < 0
		if !keyOK || !valueOK || !ascending {
			return nil, ErrBadChunk
		}
		writes = append(writes, Write{key, value})
		rest = afterValue
	}
	return writes, nil
}

// cutField splits off a byte string that is preceded by its length.
func cutField(data []byte) (field, rest []byte, ok bool) {
	length, size := binary.Uvarint(data)
	if size <= 0 || length > uint64(len(data)-size) {
		return nil, nil, false
	}
	data = data[size:]
	return data[:length], data[length:], true
}
