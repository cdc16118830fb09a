package pebblestore

import (
	"encoding/binary"
	"errors"
	"io"

	"github.com/meanwhiledb/meanwhile/storage/internal/recordfile"
)

// manifest is what Pebble's manifest says of the logs. Pebble does not export its own decoder.
type manifest struct {
	numberedFile
	// firstLog is the least number of a log whose commits are not all in tables.
	firstLog uint64
	// nextSequence is the sequence number after the last that had been given to a write.
	nextSequence uint64
}

// An edit of the manifest is a series of fields, each after its tag. Those with these tags come first.
const (
	tagComparer       = 1
	tagFirstLog       = 2
	tagNextFile       = 3
	tagLastSequence   = 4
	tagPreviousLog    = 9
	tagCreatedBacking = 105
	tagRemovedBacking = 106
)

const (
	firstSequence = 10
	firstManifest = 1
)

func (f folder) readManifest(file numberedFile) (manifest, error) {
	read, edits := manifest{numberedFile: file, nextSequence: firstSequence}, 0
	err := f.read(file.name, func(contents io.Reader) error {
		return recordfile.Read(contents, 0, func(edit []byte) {
			read.apply(edit)
			edits++
		})
	})
	if bad, is := errors.AsType[recordfile.DamageError](err); is {
		return manifest{}, f.damaged("in %s, %v", file.name, bad)
	}
	// A manifest begins with the whole state. Any but a store's first gets an edit as well before it is put to use.
	if err == nil && (edits == 0 || edits == 1 && file.number != firstManifest) {
		return manifest{}, f.damaged("%s has lost its end", file.name)
	}
	return read, err
}

func (m *manifest) apply(edit []byte) {
	skip := func(bytes uint64) { edit = edit[min(bytes, uint64(len(edit))):] }
	number := func() uint64 {
		value, size := binary.Uvarint(edit)
		skip(uint64(max(size, 0)))
		return value
	}
	for {
		switch number() {
		case tagComparer:
			skip(number())
		case tagFirstLog:
			m.firstLog = number()
		case tagLastSequence:
			m.nextSequence = max(m.nextSequence, number()+1)
		case tagNextFile, tagPreviousLog, tagRemovedBacking:
			number()
		case tagCreatedBacking:
			number()
			number()
		default:
			return
		}
	}
}
