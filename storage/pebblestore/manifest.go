package pebblestore

import (
	"encoding/binary"
	"errors"
	"io"

	"github.com/meanwhiledb/meanwhile/storage/internal/recordfile"
)

// manifest holds what Pebble's manifest file says about the write-ahead logs. Pebble does not export its own decoder.
type manifest struct {
	numberedFile
	// firstLog is the number of the oldest log that has not been flushed.
	firstLog uint64
	// nextSequence is the first sequence number that had not been given to a write.
	nextSequence uint64
}

// A manifest is a series of version edits, and an edit is a series of tagged fields. Fields with these tags come before
// all others.
const (
	tagComparer       = 1
	tagFirstLog       = 2
	tagNextFile       = 3
	tagLastSequence   = 4
	tagPreviousLog    = 9
	tagCreatedBacking = 105
	tagRemovedBacking = 106
)

// These are the first sequence number and the number of the manifest in a new Pebble store.
const (
	firstSequence = 10
	firstManifest = 1
)

func (f folder) readManifest(file numberedFile) (manifest, error) {
	parsed, edits := manifest{numberedFile: file, nextSequence: firstSequence}, 0
	err := f.read(file.name, func(contents io.Reader) error {
		return recordfile.Read(contents, 0, func(edit []byte) {
			parsed.apply(edit)
			edits++
		})
	})
	if bad, is := errors.AsType[recordfile.DamageError](err); is {
		return manifest{}, f.damaged("in %s, %v", file.name, bad)
	}
	// A manifest's first record holds the whole state. Except in a store's first manifest, Pebble adds a second record
	// before it puts the file to use.
	if err == nil && (edits == 0 || edits == 1 && file.number != firstManifest) {
		return manifest{}, f.damaged("%s has lost its end", file.name)
	}
	return parsed, err
}

// apply reads the leading fields of a version edit, and stops at the first tag that it does not know.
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
