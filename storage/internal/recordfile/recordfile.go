// Package recordfile reads Pebble's logs and manifests, and tells damage from the torn end that a crash leaves.
//
// Pebble takes a bad record for the end of the file, and so loses all that follows without a word. This reader relies
// on each record being synced before the next is written. A bad record is therefore damage if a sound one follows it,
// or if it is sound but for one bit.
//
// A file is a series of blocks. A record is cut into chunks, none of which crosses a block:
//
//	checksum (4)  length (2)  type (1)  [log number (4)  [synced offset (8)]]  payload
package recordfile

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"
)

const (
	blockBytes = 32 << 10
	// The offsets of a chunk's fields. The checksum covers all from the type on.
	lengthAt, typeAt, logNumberAt, logNumberEnd = 4, 6, 7, 11
	longestHeader                               = 19
)

// Types count from 1 in groups of four, which are a whole record and its first, middle and last chunk.
// headerBytes has the size of each group's header.
var headerBytes = [...]int{logNumberAt, logNumberEnd, longestHeader}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// DamageError reports a record that was once written whole.
type DamageError struct {
	// Offset is where the sound records end.
	Offset int64
}

func (e DamageError) Error() string { return fmt.Sprintf("the record at byte %d is bad", e.Offset) }

// Read calls visit with each record up to the file's end or its torn tail. A manifest has the log number 0.
// The record is valid only during the call.
func Read(file io.Reader, logNumber uint32, visit func(record []byte)) error {
	r := reader{file: file, logNumber: logNumber}
	var record []byte
	var soundBytes int64
	for {
		if more, err := r.skipPadding(); !more || err != nil {
			return err
		}
		next, sound := r.parse(r.rest)
		if !sound {
			return r.judgeTail(soundBytes)
		}
		r.advance(next.size)
		if next.first {
			record = record[:0]
		}
		record = append(record, next.payload...)
		if next.last {
			soundBytes = r.offset
			visit(record)
		}
	}
}

type reader struct {
	file      io.Reader
	logNumber uint32
	block     [blockBytes]byte
	// rest is the unread part of the block, which begins at offset in the file.
	rest   []byte
	offset int64
}

type chunk struct {
	payload     []byte
	size        int
	first, last bool
}

func (r *reader) advance(bytes int) {
	r.rest = r.rest[bytes:]
	r.offset += int64(bytes)
}

// skipPadding moves to the next block if no chunk is left in this one, and reports whether the file goes on.
func (r *reader) skipPadding() (more bool, err error) {
	if len(r.rest) >= longestHeader || !allZero(r.rest) {
		return true, nil
	}
	r.advance(len(r.rest))
	size, err := io.ReadFull(r.file, r.block[:])
	r.rest = r.block[:size]
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = nil
	}
	return size > 0, err
}

func allZero(data []byte) bool {
	return !slices.ContainsFunc(data, func(b byte) bool { return b != 0 })
}

// frame returns the chunk that a header describes, if it can belong to this file. It does not test the checksum.
func (r *reader) frame(data []byte) (_ chunk, plausible bool) {
	if len(data) <= typeAt || data[typeAt] == 0 || int(data[typeAt]) > 4*len(headerBytes) {
		return chunk{}, false
	}
	header, position := headerBytes[(data[typeAt]-1)/4], (data[typeAt]-1)%4
	size := header + int(binary.LittleEndian.Uint16(data[lengthAt:]))
	if size > len(data) {
		return chunk{}, false
	}
	var logNumber uint32
	if header >= logNumberEnd {
		logNumber = binary.LittleEndian.Uint32(data[logNumberAt:])
	}
	framed := chunk{payload: data[header:size], size: size, first: position <= 1, last: position == 0 || position == 3}
	return framed, logNumber == r.logNumber
}

func (r *reader) parse(data []byte) (_ chunk, sound bool) {
	framed, plausible := r.frame(data)
	return framed, plausible && syndrome(data[:framed.size]) == 0
}

// syndrome is the difference between a chunk's stored checksum and its true one.
func syndrome(framed []byte) uint32 {
	// Pebble stores the CRC rotated, and with a constant added.
	stored := binary.LittleEndian.Uint32(framed) - 0xa282ead8
	return (stored<<15 | stored>>17) ^ crc32.Checksum(framed[typeAt:], castagnoli)
}
