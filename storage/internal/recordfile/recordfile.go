// Package recordfile reads Pebble's write-ahead logs and manifests, and distinguishes corruption from the torn tail
// that a crash leaves.
//
// Pebble treats any bad record as the end of the file, and so silently loses all records after it. This reader relies
// on each record being synced before the next is written, so that a crash can tear only the last. It reports a bad
// record as damage in two cases:
//
//  1. A valid record follows it.
//  2. Flipping one bit would make it valid, and that bit lies in a sector that must have reached the disk.
//
// A file is a series of 32 KB blocks. A record is cut into chunks, none of which crosses a block. A chunk has these
// fields, with their sizes in bytes:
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

	// These are the offsets of a chunk's fields. The checksum covers everything from the type on.
	lengthAt     = 4
	typeAt       = 6
	logNumberAt  = 7
	logNumberEnd = 11

	longestHeader = 19
)

// headerBytes has the header's size for each of the three chunk layouts. Chunk types count from 1, with four for each
// layout: a whole record, and the first, a middle and the last chunk of a record.
var headerBytes = [...]int{logNumberAt, logNumberEnd, longestHeader}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// DamageError reports a record that was written completely, and has changed since.
type DamageError struct {
	// Offset is where the valid records end.
	Offset int64
}

func (e DamageError) Error() string { return fmt.Sprintf("the record at byte %d is bad", e.Offset) }

// Read calls visit with each record, up to the end of the file or its torn tail. For a manifest, logNumber is 0. The
// record's bytes may be used only during the call.
func Read(file io.Reader, logNumber uint32, visit func(record []byte)) error {
	r := reader{file: file, logNumber: logNumber}
	var record []byte
	var validBytes int64
	for {
		if more, err := r.skipPadding(); !more || err != nil {
			return err
		}
		next, valid := r.parse(r.rest)
		if !valid {
			return r.classifyBadChunk(validBytes)
		}
		r.advance(next.size)
		if next.first {
			record = record[:0]
		}
		record = append(record, next.payload...)
		if next.last {
			validBytes = r.offset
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

// skipPadding loads the next block if only padding is left in this one. It reports whether the file has more bytes.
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

// parseHeader returns the chunk at the start of data, and whether its header is plausible for this file. A recycled log
// still holds chunks with an older log number, which are not. The checksum is not tested.
func (r *reader) parseHeader(data []byte) (_ chunk, plausible bool) {
	if len(data) <= typeAt || data[typeAt] == 0 || int(data[typeAt]) > 4*len(headerBytes) {
		return chunk{}, false
	}
	layout, position := (data[typeAt]-1)/4, (data[typeAt]-1)%4
	header := headerBytes[layout]
	size := header + int(binary.LittleEndian.Uint16(data[lengthAt:]))
	if size > len(data) {
		return chunk{}, false
	}

	var logNumber uint32
	if header >= logNumberEnd {
		logNumber = binary.LittleEndian.Uint32(data[logNumberAt:])
	}
	const whole, first, last = 0, 1, 3
	framed := chunk{
		payload: data[header:size],
		size:    size,
		first:   position == whole || position == first,
		last:    position == whole || position == last,
	}
	return framed, logNumber == r.logNumber
}

// parse returns the chunk at the start of data, and whether both its header and its checksum are valid.
func (r *reader) parse(data []byte) (_ chunk, valid bool) {
	framed, plausible := r.parseHeader(data)
	return framed, plausible && checksumDifference(data[:framed.size]) == 0
}

// checksumDifference returns the XOR of a chunk's stored checksum and its computed one, which is 0 if they agree.
func checksumDifference(framed []byte) uint32 {
	// Pebble stores the CRC rotated, and with a constant added.
	stored := binary.LittleEndian.Uint32(framed) - 0xa282ead8
	return (stored<<15 | stored>>17) ^ crc32.Checksum(framed[typeAt:], castagnoli)
}
